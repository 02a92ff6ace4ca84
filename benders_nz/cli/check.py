"""`benders-nz check`"""

from benders_nz.cli.options import print_json, with_flags
from benders_nz.cli.source_options import ModelArguments, ProblemArgument, SourceFlags
from benders_nz.parallel.ranks import world


@with_flags
def check(flags: SourceFlags, study: ProblemArgument, arguments: ModelArguments = None) -> None:
    """List every error in the inputs, or the problem's size."""
    source = flags.read(study, arguments)
    world().lead(lambda: (print_json if flags.as_json else source.views().show_size)(source.size()))
