"""`benders-nz check`"""

from benders_nz.cli.options import Json, Set, print_json
from benders_nz.cli.source_options import ModelArguments, ProblemArgument, Sample, Seed, read_problem


def check(
    study: ProblemArgument,
    arguments: ModelArguments = None,
    assignments: Set = None,
    sample: Sample = None,
    seed: Seed = None,
    as_json: Json = False,
) -> None:
    """List every fault in the inputs, or the problem's size."""
    from benders_nz.model.build import compile_study
    from benders_nz.parallel.ranks import world
    from benders_nz.readers.two_stage import TwoStageProblem

    loaded = read_problem(study, assignments, arguments, sample, seed)

    def report() -> None:
        from benders_nz.views.terminal.counts import own_size, show_own_size
        from benders_nz.views.terminal.solved import problem_size, show_size

        if isinstance(loaded, TwoStageProblem):
            (print_json if as_json else show_own_size)(own_size(loaded))
            return
        size = problem_size(loaded, compile_study(loaded).problem)
        if as_json:
            print_json(size | {"warnings": loaded.warnings})
        else:
            show_size(size)

    world().on_root(report)
