"""The benchmark's parts work. Nothing here depends on how fast they are."""

import importlib
import json

import numpy as np
import pytest
from places import ROOT

pytestmark = pytest.mark.slow


@pytest.fixture
def benchmark_module(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module


def test_a_ratio_is_reported_only_for_objectives_that_agree(benchmark_module):
    timing, tables = benchmark_module("timing"), benchmark_module("tables")
    ring = timing.Case("ring", "ring")
    ours = timing.ours(ring, ranks=1, repeats=1)
    peers = timing.peers(ring, ["HiPO"], 120, ours["objective"])
    assert float(tables.ratio(ours, peers.values())) == pytest.approx(
        peers["HiPO"]["seconds"] / ours["seconds"], rel=0.01
    )
    with pytest.raises(SystemExit, match="No ratio is reported"):
        timing.peers(ring, ["simplex"], 120, 1.001 * ours["objective"])


def test_a_peer_that_passes_its_cap_gives_a_bound_on_the_ratio(benchmark_module):
    timing, tables = benchmark_module("timing"), benchmark_module("tables")
    peers = timing.peers(timing.Case("co2_cap", "co2_cap"), ["IPX"], 0.001, 0)
    assert tables.ratio({"seconds": 0.0005}, peers.values()) == "more than 2"


def test_a_peer_that_ends_above_our_plan_has_failed_and_gives_no_ratio(benchmark_module, monkeypatch):
    timing, tables = benchmark_module("timing"), benchmark_module("tables")
    ends = {
        "HiPO": {"seconds": 17, "objective": 118, "proven": -1e300},
        "simplex": {"seconds": 60, "objective": 100, "proven": 100},
    }
    monkeypatch.setattr(timing, "job", lambda _, name, *__: ends[name])
    peers = timing.peers(timing.Case("any", "any"), list(ends), 300, 100)
    assert (tables.seconds(peers["HiPO"]), tables.ratio({"seconds": 3}, peers.values())) == ("failed at 17", "20")


def test_resuming_keeps_the_parts_that_are_done_but_not_those_of_another_machine(python, benchmark_module, tmp_path):
    done = {"lshaped": {"made up": {"1": {"scenarios": 2, "seconds": 1}, "peers": {"mpi-sppy": {"seconds": 7}}}}}
    command = [ROOT / "benchmarks/run.py", "--only", "lshaped", "--resume", "--out", tmp_path]
    (tmp_path / "results.json").write_text(json.dumps(done | {"machine": benchmark_module("run").machine()}))
    assert "| made up | 2 | 1 | 7 | 7 |" in python(*command).stdout
    (tmp_path / "results.json").write_text(json.dumps(done | {"machine": "An abacus."}))
    assert "another machine" in python(*command).stderr


def test_the_estimate_agrees_with_a_simulation_of_its_assumptions(benchmark_module):
    estimate, random = benchmark_module("estimate"), np.random.default_rng(0)
    shape, ranks, master = estimate.SPREAD**-2, 8, 0.2
    passes = [random.gamma(shape, mean / shape, count) for mean, count in [(0.05, 8)] * 100 + [(0.01, 104)] * 100]
    ends = zip(np.cumsum([times.sum() + master for times in passes]), np.cumsum(list(map(len, passes))), strict=True)
    steps = [{"seconds": seconds, "lp_solves": solves} for seconds, solves in ends]
    profile = {"master": master * len(passes), "subproblems": sum(map(sum, passes))}
    waits = sum(max(map(sum, np.array_split(times, ranks))) for times in passes)
    run = {"seconds": steps[-1]["seconds"], "steps": steps, "profile": profile}
    assert estimate.estimated_speed_up(run, ranks) == pytest.approx(
        run["seconds"] / (profile["master"] + waits), rel=0.03
    )
