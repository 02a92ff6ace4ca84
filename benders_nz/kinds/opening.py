"""Results as users give them: in memory or in folders, one or several, with names or without."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from os import PathLike
from pathlib import Path

from benders_nz.errors import InputError
from benders_nz.kinds.network.solved_networks import NetworkResult
from benders_nz.kinds.study.results.study_result import StudyResult
from benders_nz.parallel.ranks import world
from benders_nz.results.folder import MANIFEST, SUMMARY
from benders_nz.results.headlines import terms_of
from benders_nz.results.result import Result, load_as
from benders_nz.results.sweep.measures import Measures
from benders_nz.results.sweep.outcome import Sweep
from benders_nz.results.sweep.sweep_folder import SweepFolder, is_sweep
from benders_nz.source import GivenPlan
from benders_nz.views.private_paths import told_apart

ResultLike = Result | str | PathLike[str]
ResultsLike = ResultLike | Sweep | Iterable[ResultLike | Sweep] | Mapping[str, ResultLike]


def load_saved(folder: str | PathLike[str]) -> Result:
    return load_as(folder, StudyResult, NetworkResult)


def sweep_folder(path: str | PathLike[str]) -> SweepFolder:
    return SweepFolder(path, load_saved, _measures)


def _measures(results: Sequence[Result]) -> Measures:
    from benders_nz.kinds.catalogue import maker_of

    return maker_of(results[0]).measures(results)


def open_plan(plan: "GivenPlan | str | PathLike[str]", extend: object) -> GivenPlan:
    """Load a folder, or its summary, as a result. Any other file is left for the kind of input to read."""

    def look(path: Path) -> GivenPlan:
        if not path.exists():
            raise InputError(f"There is no {path}. Give a folder that `solve --out` wrote, or a table of capacities.")
        folder = path.parent if path.name in (SUMMARY, MANIFEST) else path
        return load_saved(folder) if folder.is_dir() else path

    found = world().on_root(partial(look, Path(plan).expanduser())) if isinstance(plan, str | PathLike) else plan
    # A plan that was made under a user's own rules would fare better without them.
    if isinstance(found, Result) and (name := found.summary.get("extend")) and extend is None:
        raise InputError(
            f"The plan was made with extend={name}, which is Python code and was not saved. Give that as `extend` "
            "again, in Python. To test the capacities without it, give the result's capacity.csv and a study."
        )
    return found


def read_result(source: ResultLike) -> Result:
    if isinstance(source, Result):
        return source
    if isinstance(source, Sweep | list | tuple | Mapping):
        raise InputError("This takes one result, not several. Choose one, such as sweep.results[0].")
    if not isinstance(source, str | PathLike):
        raise InputError(f"Expected a result, or the folder of one, but got a {type(source).__name__}. Solve it first.")
    return load_saved(source)


def read_results(sources: ResultsLike) -> dict[str, Result] | Sweep:
    """name → result, or a sweep if that is all there is. Among other results, a sweep stands for its points."""
    if isinstance(sources, Mapping):
        results = dict(zip(told_apart(map(str, sources)), map(read_result, sources.values()), strict=True))
    else:
        several = list(sources) if isinstance(sources, Iterable) and not isinstance(sources, str) else [sources]
        loaded = [
            sweep_folder(one).load() if isinstance(one, str | PathLike) and is_sweep(one) else one for one in several
        ]
        if len(loaded) == 1 and isinstance(loaded[0], Sweep):
            return loaded[0]
        results = _named(loaded)
    if not results:
        raise InputError("There is nothing to show. Give at least one result.")
    return results


def titled_points(sweep: Sweep) -> dict[str, Result]:
    """A sweep's results, with what was varied in each name."""
    return sweep.solved([name if sweep.points.tornado else f"{sweep.title}: {name}" for name in sweep.names])


def _named(sources: list[ResultLike | Sweep]) -> dict[str, Result]:
    """A folder goes by what sets its path apart, and a result in memory by its study. Namesakes are numbered."""
    folders = [Path(source).expanduser().absolute() for source in sources if isinstance(source, str | PathLike)]
    folders = [Path(os.path.normpath(folder)) for folder in folders]
    depths = range(1, max((len(folder.parts) for folder in folders), default=0) + 1)
    depth = next((n for n in depths if len({folder.parts[-n:] for folder in folders}) == len(set(folders))), 1)
    folder_names = ("/".join(folder.parts[-depth:]) for folder in folders)

    pairs: list[tuple[str, Result]] = []
    for source in sources:
        if isinstance(source, Sweep):
            pairs += titled_points(source).items()
        elif isinstance(source, Result):
            pairs.append((source.summary[terms_of(source.summary).subject], source))
        else:
            result = read_result(source)
            pairs.append((next(folder_names), result))
    times = Counter(name for name, _ in pairs)
    return {name if times[name] == 1 else f"{name} #{n}": result for n, (name, result) in enumerate(pairs, start=1)}
