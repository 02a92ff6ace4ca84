"""Our work on a network before and after the solve, beside PyPSA's own. Each job has a process of its own.

beside_pypsa.py solve NETWORK FILE         save the barrier method's solution
beside_pypsa.py ours NETWORK FILE          from the network's file to our arrays; from that solution to a saved result
beside_pypsa.py pypsa NETWORK FILE         from its file to PyPSA's model; from the same solution to an exported network

The clocks start after the imports, and both sides collect garbage as seldom as our command does. A peak is that of the
whole process, up to the end of building.
"""

import gc
import json
import pickle
import resource
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path

import numpy as np
import timing

from benders_nz.starting import collecting_seldom

RUN = "beside PyPSA"
HEADER = ["Network", "Building (s)", "Its peak (MiB)", "Putting back and saving (s)", "Held while solving (MiB)"]
FORMS = {"build": ".2f", "peak_mib": ".0f", "after": ".2f"}


def peak_mib() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def solve(path: str, file: Path) -> dict:
    """PyPSA is given the same values and prices, since how long it takes to compress them depends on what they are."""
    from linopy import Model

    from benders_nz.kinds.catalogue import open_source
    from benders_nz.methods.registry import method_class
    from benders_nz.methods.solution import Options
    from benders_nz.parallel.ranks import world

    source, given, assign = open_source(path), [], Model.assign_result
    solution = method_class("barrier")(world()).solve(source.problem, Options())
    Model.assign_result = lambda model, result: (given.append(result), assign(model, result))
    source.result(source.break_ties(solution, None), ranks=1)
    Model.assign_result = assign
    file.write_bytes(pickle.dumps(solution))
    file.with_suffix(".linopy").write_bytes(pickle.dumps(given[0]))
    return {}


def ours(path: str, file: Path) -> dict:
    import pypsa  # noqa: F401

    from benders_nz.analysis.solving import built
    from benders_nz.cli.delivery import deliver
    from benders_nz.kinds.catalogue import open_source

    gc.collect()
    start = time.perf_counter()
    source = built(open_source(path), "barrier")
    figures = {"build": time.perf_counter() - start, "peak_mib": peak_mib()}
    figures["held_mib"] = int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 2**20
    solution = pickle.loads(file.read_bytes())
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(sys.stderr):
        start = time.perf_counter()
        result = source.result(source.break_ties(solution, None), ranks=1)
        deliver(result, source.views().show_result, Path(folder, "out"), as_json=False)
        figures["after"] = time.perf_counter() - start
    return figures | {"output_mwh": result.network.generators_t.p.sum(axis=None)}


def by_pypsa(path: str, file: Path) -> dict:
    import pypsa

    pypsa.options.general.allow_network_requests = False
    gc.collect()
    start = time.perf_counter()
    network = pypsa.Network(path)
    model = network.optimize.create_model(multi_investment_periods=network.has_periods)
    figures = {"build": time.perf_counter() - start, "peak_mib": peak_mib()}
    result = pickle.loads(file.with_suffix(".linopy").read_bytes())
    # A solver gives a dual for every row, and we give only the prices.
    result.solution.dual = np.nan_to_num(np.pad(result.solution.dual, (0, model._cCounter - len(result.solution.dual))))
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        model.assign_result(result)
        network.optimize.assign_solution()
        network.optimize.assign_duals()
        network.optimize.post_processing()
        network.export_to_netcdf(Path(folder, "network.nc"))
        figures["after"] = time.perf_counter() - start
    return figures | {"output_mwh": network.generators_t.p.sum(axis=None)}


def compared(path: Path | str, folder: Path, repeats: int) -> dict:
    """The two take turns, and each figure is the median of its runs."""
    job = partial(timing.run, sys.executable, __file__)
    job("solve", path, file := folder / "solution")
    runs = [{side: job(side, path, file) for side in ("ours", "pypsa")} for _ in range(repeats)]
    medians = {
        side: {key: statistics.median(run[side][key] for run in runs) for key in figures}
        for side, figures in runs[0].items()
    }
    if not np.isclose(*(figures["output_mwh"] for figures in medians.values())):
        raise timing.BadRun(f"The two networks were given different answers: {medians}")
    return medians


def rows(records: dict[str, dict]) -> Iterator[list[str]]:
    for name, record in records.items():
        if "ours" in (run := record.get(RUN, {})):
            pairs = ((run["ours"][key], run["pypsa"][key], form) for key, form in FORMS.items())
            cells = (f"{own:{form}} / {theirs:{form}} = {own / theirs:.2f}" for own, theirs, form in pairs)
            yield [name, *cells, f"{run['ours']['held_mib']:.0f}"]


if __name__ == "__main__":
    jobs = {"solve": solve, "ours": ours, "pypsa": by_pypsa}
    with collecting_seldom():
        print(json.dumps(jobs[sys.argv[1]](sys.argv[2], Path(sys.argv[3]))))
