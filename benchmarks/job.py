"""One job, in a process of its own. It prints its figures as JSON.

job.py shape PROBLEM [SAMPLE]             its size, the method that auto takes, and those that refuse it
job.py peer NAME CAP PROBLEM [SAMPLE]     a peer, which an alarm ends after CAP seconds
job.py call METHOD CAP PROBLEM            a whole call of `solve`, on a network or an SMPS problem in memory
job.py arrays PROBLEM FILE                save its arrays, without their names
job.py tenth NETWORK FILE                 save it with every tenth snapshot, each weighing ten times as much
job.py kernels                            load the barrier method's kernels, or compile them
job.py sweep                              a sweep of θ, and the same values solved one by one
"""

import json
import pickle
import signal
import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import benders_nz
from benders_nz.kinds.catalogue import open_source
from benders_nz.kinds.two_stage.user_code import user_code
from benders_nz.lp.highs import Solver
from benders_nz.methods.flat_form import entries_of, linear_program
from benders_nz.methods.registry import method_class
from benders_nz.methods.solution import Options
from benders_nz.parallel.ranks import world
from benders_nz.problem.arrays import LazyNames, Problem
from benders_nz.problem.flatten import flatten
from benders_nz.problem.scaling import choose_scaling
from benders_nz.source import Source

GAP = Options.gap
# An interior-point method stops at our gap, and does not go on to a vertex.
LOOSE = {
    "run_crossover": "off",
    "ipm_optimality_tolerance": GAP,
    "primal_feasibility_tolerance": 1e-6,
    "dual_feasibility_tolerance": 1e-6,
}
AMD, METIS, LSHAPED, PYPSA = "HiPO, AMD", "HiPO, METIS", "mpi-sppy", "PyPSA"
# The normal equations are far slower, since each capacity is a dense column.
HIPO = {"solver": "hipo", "hipo_system": "augmented", **LOOSE}
HIGHS_PEERS = {
    AMD: {"hipo_ordering": "amd", **HIPO},
    METIS: {"hipo_ordering": "metis", **HIPO},
    "IPX": {"solver": "ipx", **LOOSE},
    "simplex": {"solver": "simplex"},
}
METHODS = ("barrier", "benders", "extensive")


def source_of(path: str, sample: str | None = None) -> Source:
    return open_source(path if sample is None else benders_nz.load_problem(path).sample(int(sample)))


def network_of(path: str) -> Any:
    import pypsa

    pypsa.options.general.allow_network_requests = False
    return pypsa.Network(path)


def shape(*given: str) -> dict:
    source = source_of(*given)
    problem, options = source.problem, Options(why_iterate=source.why_iterate)
    return {
        "chosen": method_class("auto")(world()).chosen_for(problem, options).name,
        "refusing": [name for name in METHODS if method_class(name)(world()).refuses(problem)],
        "plan_columns": len(problem.plan),
        "entries": entries_of(problem),
    }


def by_highs(problem: Problem, name: str, cap: float) -> dict:
    """Whatever HiGHS ends with is taken, proven or not. The benchmark checks it against our bounds."""
    signal.setitimer(signal.ITIMER_REAL, cap)
    start = time.perf_counter()
    program, unit = linear_program(flatten(choose_scaling(problem).apply(problem)))
    solver = Solver(program, **HIGHS_PEERS[name])
    solver.run()
    seconds = time.perf_counter() - start
    values, duals = map(np.array, solver.solution())
    proven = unit * program.dual_bound(duals)
    return {
        "seconds": seconds,
        "objective": unit * program.objective(values),
        "proven": max(proven, -sys.float_info.max),
    }


def by_lshaped(problem: Problem, cap: float) -> dict:
    """The time to build its Pyomo models counts towards the cap, but not in the seconds of a run that finishes."""
    from benders_nz.methods.mpi_sppy.driver import LShaped

    signal.setitimer(signal.ITIMER_REAL, cap)
    solution = LShaped(world()).solve(problem, Options(GAP))
    if solution.status != "optimal":
        sys.exit(f"mpi-sppy ended with the status {solution.status}.")
    return {"seconds": solution.seconds, "objective": solution.objective, "iterations": len(solution.history)}


def by_pypsa(network: Any, cap: float) -> dict:
    """The time includes building the model, and putting the answer into the network."""
    signal.setitimer(signal.ITIMER_REAL, cap)
    start = time.perf_counter()
    with user_code("PyPSA's solve"):  # HiGHS prints a banner on standard output.
        network.optimize(solver_options={"threads": 1})
    return {"seconds": time.perf_counter() - start, "objective": network.objective}


def peer(name: str, cap: str, *given: str) -> dict:
    if name == PYPSA:
        return by_pypsa(network_of(*given), float(cap))
    problem = source_of(*given).problem
    return by_lshaped(problem, float(cap)) if name == LSHAPED else by_highs(problem, name, float(cap))


def call(method: str, cap: str, path: str) -> dict:
    """Time a first call of `solve`, which pays for the method's imports and for loading its kernels."""
    given = network_of(path) if path.endswith(".nc") else benders_nz.load_problem(path)
    start = time.perf_counter()
    summary = benders_nz.solve(given, method=method, time_limit=float(cap)).summary
    return summary | {"seconds": time.perf_counter() - start}


def arrays(path: str, file: str) -> dict:
    """Pickle a problem's arrays. Lazy names and scenarios would drag the whole model along, so they are replaced."""

    class WithoutNames(pickle.Pickler):
        def reducer_override(self, value: object) -> Any:
            return (LazyNames, (len(value), str)) if isinstance(value, LazyNames) else NotImplemented

    problem = source_of(path).problem
    table = problem.scenarios.values(np.arange(len(problem.scenarios)))
    with Path(file).open("wb") as stream:
        WithoutNames(stream).dump(replace(problem, scenarios=replace(problem.scenarios, values=table.__getitem__)))
    return {}


def tenth(path: str, file: str) -> dict:
    network = network_of(path)
    network.set_snapshots(network.snapshots[::10])
    network.snapshot_weightings *= 10
    network.export_to_netcdf(file)
    return {}


def kernels() -> dict:
    """What a first solve takes before its own clock starts, which includes importing Numba."""
    problem, start = source_of("ring").problem, time.perf_counter()
    solution = method_class("barrier")(world()).solve(problem, Options())
    return {"seconds": time.perf_counter() - start - solution.seconds}


def sweep() -> dict:
    """Both times include building the model and the tables."""
    study, key, values = "co2_zero", "limit.reduction", [0, 0.2, 0.4, 0.5, 0.6, 0.75, 0.8, 0.9, 0.95, 0.99]
    benders_nz.solve("ring")  # So that neither pays for the imports.
    start = time.perf_counter()
    together = benders_nz.sweep(study, key, values).results
    middle = time.perf_counter()
    apart = [benders_nz.solve(benders_nz.load_study(study, {key: value})) for value in values]
    end = time.perf_counter()
    objectives = [[result.summary["objective"] for result in results] for results in (together, apart)]
    if not np.allclose(*objectives, rtol=GAP, atol=0):
        sys.exit(f"The sweep and the separate solves disagree: {objectives}")
    return {"sweep": middle - start, "separate": end - middle}


if __name__ == "__main__":
    jobs = {job.__name__: job for job in (shape, peer, call, arrays, tenth, kernels, sweep)}
    figures = jobs[sys.argv[1]](*sys.argv[2:])
    signal.setitimer(signal.ITIMER_REAL, 0)
    print(json.dumps(figures))
