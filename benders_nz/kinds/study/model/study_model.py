"""A study's whole model: the yearly model at each node of its tree."""

from collections.abc import Sequence

from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.inputs.tree import Node, Tree
from benders_nz.problem.compile import Compiled


def tree_of(study: Study) -> Tree[Study]:
    """A study of one year is a tree of one node."""
    return study.tree or Tree((Node(study.name, None, 1.0, 0, 0, {}, "", study),), 0.0)


class StudyModel:
    """A tree of one node that is built overnight. The yearly model then says all, and is the whole problem.

    `Pathway` adds what ties several nodes together.
    """

    def __init__(self, tree: Tree[Study], years: Sequence[Compiled]) -> None:
        self.tree, self.years, self.problem = tree, years, years[0].problem
