"""`benders-nz check`"""

from benders_nz.cli.options import Json, Set, print_json
from benders_nz.cli.source_options import ModelArguments, ProblemArgument, Sample, SampleSeed, read_source
from benders_nz.parallel.ranks import world


def check(
    study: ProblemArgument,
    arguments: ModelArguments = None,
    assignments: Set = None,
    sample: Sample = None,
    seed: SampleSeed = None,
    as_json: Json = False,
) -> None:
    """List every error in the inputs, or the problem's size."""
    source = read_source(study, assignments, arguments, sample, seed)
    world().lead(lambda: (print_json if as_json else source.views().show_size)(source.size()))
