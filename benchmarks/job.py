"""One timed job, in a process of its own. It prints its figures as JSON.

job.py peer NAME CAP PROBLEM [SAMPLE]     a peer, which an alarm ends after CAP seconds
job.py methods CAP FOLDER                 an SMPS problem by auto, by Benders and as the extensive form
job.py network WHO FILE                   from a network in memory to a solved one, by us or by PyPSA
job.py sweep                              a sweep of θ, and the same values solved one by one
"""

import json
import signal
import sys
import time

import numpy as np

import benders_nz
from benders_nz.lp.highs import Solver
from benders_nz.methods.flat_form import linear_program
from benders_nz.methods.solution import Options
from benders_nz.parallel.ranks import world
from benders_nz.problem.arrays import Problem
from benders_nz.problem.flatten import flatten
from benders_nz.problem.scaling import choose_scaling
from benders_nz.readers.user_code import user_code
from benders_nz.sources.kinds import open_source

GAP = Options.gap
# An interior-point method stops at our gap, and does not go on to a vertex.
LOOSE = {
    "run_crossover": "off",
    "ipm_optimality_tolerance": GAP,
    "primal_feasibility_tolerance": 1e-6,
    "dual_feasibility_tolerance": 1e-6,
}
HIGHS_PEERS = {
    "HiPO": {"solver": "hipo", "hipo_ordering": "amd", "hipo_system": "augmented", **LOOSE},
    "IPX": {"solver": "ipx", **LOOSE},
    "simplex": {"solver": "simplex"},
}
LSHAPED = "mpi-sppy"
LONG_ENOUGH = 5
"""Seconds, after which a timing is not repeated."""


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


def peer(name: str, cap: str, path: str, sample: str | None = None) -> dict:
    problem = open_source(path if sample is None else benders_nz.load_problem(path).sample(int(sample))).problem
    return by_lshaped(problem, float(cap)) if name == LSHAPED else by_highs(problem, name, float(cap))


def methods(cap: str, folder: str) -> dict:
    """The median of up to five calls of `solve` by each, in turn, after one that pays for the imports."""
    problem, runs = benders_nz.load_problem(folder), {"auto": [], "benders": [], "extensive": []}
    chosen = benders_nz.solve(problem).summary["method"]
    for _ in range(5):
        for method, own in runs.items():
            if sum(run["seconds"] for run in own) < LONG_ENOUGH:
                start = time.perf_counter()
                status = benders_nz.solve(problem, method=method, time_limit=float(cap)).summary["status"]
                own.append({"seconds": time.perf_counter() - start, "stopped": status != "optimal"})
    medians = {method: sorted(own, key=lambda run: run["seconds"])[len(own) // 2] for method, own in runs.items()}
    return medians | {"chosen": chosen}


def network(who: str, path: str) -> dict:
    """Both times include building the model, and putting the answer into the network."""
    import pypsa

    pypsa.options.general.allow_network_requests = False
    given, start = pypsa.Network(path), time.perf_counter()
    if who == "PyPSA":
        with user_code("PyPSA's solve"):  # HiGHS greets on standard output.
            given.optimize(solver_options={"threads": 1})
        return {"seconds": time.perf_counter() - start, "objective": given.objective}
    summary = benders_nz.solve(given, method=who).summary
    return summary | {"seconds": time.perf_counter() - start}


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
    print(
        json.dumps({"peer": peer, "methods": methods, "network": network, "sweep": sweep}[sys.argv[1]](*sys.argv[2:]))
    )
