"""The benchmark's parts work. Nothing here depends on how fast they are."""

import importlib
import json
import pickle
from argparse import Namespace
from collections import Counter

import numpy as np
import pytest
from places import ROOT
from typer.main import get_command

from benders_nz.cli.app import build_app

pytestmark = pytest.mark.slow


@pytest.fixture
def benchmark_module(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module


@pytest.fixture
def measure(benchmark_module, monkeypatch, tmp_path):
    """Runs a case's steps, with made-up figures in place of each process. Gives its record, and each run's cap."""
    timing, measuring, run = map(benchmark_module, ("timing", "measuring", "run"))

    def measure(ends, *flags, entries=1000, auto="barrier", **fields):
        caps, record = {}, {}

        def end(name, cap):
            caps[name] = cap
            usual = {"status": "optimal", "method": name, "scenarios": 2, "lower_bound": 99.999, "objective": 100}
            figures = usual | {"whole_seconds": 1} | ends[name]
            return figures if figures["seconds"] <= cap else {"stopped": True}

        shape = {"chosen": auto, "refusing": [], "entries": entries}
        monkeypatch.setattr(timing, "job", lambda job, *words: shape if job == "shape" else end(*words[:2]))
        monkeypatch.setattr(
            timing, "command", lambda _path, _sample, method, cap, _ranks, timeout: end(method, cap or timeout)
        )
        case = benchmark_module("cases").Case("any", "any", str, **fields)
        for name, job in measuring.steps(case, record, run.arguments().parse_args(flags), tmp_path):
            record[name] = job()
        return record, caps

    return measure


BOTH = {"benders": {"seconds": 8}, "barrier": {"seconds": 4}}
ORDERINGS = ("HiPO, METIS", "HiPO, AMD")


def test_the_lead_is_that_of_the_method_that_auto_takes_over_the_faster_ordering(benchmark_module, measure):
    lead = benchmark_module("tables").lead
    ends = BOTH | {"HiPO, METIS": {"seconds": 100}, "HiPO, AMD": {"seconds": 200}}
    record, caps = measure(ends, peers=ORDERINGS)
    assert caps == {"benders": 600, "barrier": 16, "HiPO, METIS": 300, "HiPO, AMD": 120}
    assert lead(record) == ["HiPO, METIS", "25"]
    assert lead(measure(ends, auto="benders", peers=ORDERINGS[::-1])[0]) == ["HiPO, METIS", "12.5"]
    assert lead(measure(ends, "--cap=60", peers=ORDERINGS)[0]) == ["none finished", "more than 15"]
    assert lead(measure(ends, "--peers=0", peers=ORDERINGS)[0]) == ["", "no peer"]


def test_a_hopeless_method_is_stopped_or_skipped(benchmark_module, measure):
    tables, ends = benchmark_module("tables"), BOTH | {"barrier": {"seconds": 1000}}
    record, _ = measure(ends)
    assert tables.ratio(tables.by_auto(record), record["benders"]) == "more than 2"
    record, caps = measure(ends, entries=80_000_000)
    assert (tables.seconds(record["barrier"]), list(caps)) == ("needs over 8 GB", ["benders"])


def test_a_peer_that_ends_above_our_plan_has_failed_and_gives_no_ratio(benchmark_module, measure):
    tables = benchmark_module("tables")
    ends = BOTH | {"IPX": {"seconds": 17, "objective": 118, "proven": -1e300}, "simplex": {"seconds": 60}}
    record, _ = measure(ends, peers=("IPX", "simplex"))
    assert (tables.seconds(record["IPX"]), tables.lead(record)) == ("failed at 17", ["simplex", "15"])


@pytest.mark.parametrize(
    ("name", "wrong", "message"),
    [
        ("simplex", {"objective": 99.9}, "No ratio is reported"),
        ("barrier", {"lower_bound": 100.001, "objective": 100.002}, "the lower bound is above the optimum"),
        ("barrier", {"method": "extensive"}, "by the method extensive"),
    ],
)
def test_a_wrong_answer_is_an_error(benchmark_module, measure, name, wrong, message):
    with pytest.raises(benchmark_module("timing").BadRun, match=message):
        measure(BOTH | {name: {"seconds": 1} | wrong}, peers=("simplex",), optimum="100.0000")


def test_a_peer_or_a_method_that_passes_its_cap_is_stopped(benchmark_module):
    timing = benchmark_module("timing")
    assert timing.job("peer", "IPX", 0.001, "ring") == {"stopped": True}
    assert timing.command("ring", None, "benders", 1e-6) == {"stopped": True}


def test_saved_arrays_have_the_same_optimum_by_the_barrier_as_by_hipo_with_metis(benchmark_module, tmp_path):
    job = benchmark_module("job")
    job.arrays("ring", tmp_path / "arrays")
    hipo = benchmark_module("timing").job("peer", job.METIS, 120, "ring")
    ours = benchmark_module("from_arrays").solve(pickle.loads((tmp_path / "arrays").read_bytes()), 1)
    assert ours["objective"] == pytest.approx(hipo["objective"], rel=2e-4)


def test_resuming_adds_the_runs_that_are_missing_but_not_on_another_machine(python, benchmark_module, tmp_path):
    saved, machine = tmp_path / "results.json", benchmark_module("run").machine()
    done = {"barrier": {"seconds": 99, "stopped": True}, "benders": {"error": "It crashed."}}
    command = [
        ROOT / "benchmarks/run.py",
        "--only",
        "co2_tax",
        "--peers=0",
        "--repeats=1",
        "--resume",
        "--out",
        tmp_path,
    ]
    saved.write_text(json.dumps({"machine": machine, "records": {"co2_tax": done}}))
    process = python(*command)
    assert process.returncode == 0, process.stderr
    record = json.loads(saved.read_text())["records"]["co2_tax"]
    assert (record["barrier"], record["benders"]["status"]) == (done["barrier"], "optimal")
    row = f"| co2_tax | 26 | {record['shape']['chosen']} | > 99 | {record['benders']['seconds']:.3g} |"
    assert row in (tmp_path / "results.md").read_text(encoding="utf-8")
    saved.write_text(json.dumps({"machine": "An abacus."}))
    assert "another machine" in python(*command).stderr


def test_each_command_and_its_twin_are_timed_and_resuming_solves_again_for_the_report(
    python, benchmark_module, tmp_path
):
    name, saved, runs = "SMPS: 9 scenarios", tmp_path / "results.json", ("report", "solve in Python")
    done = {run: {"seconds": 99} for run, _ in benchmark_module("waits").steps(name, tmp_path) if run not in runs}
    saved.write_text(json.dumps({"machine": benchmark_module("run").machine(), "records": {name: done}}))
    process = python(ROOT / "benchmarks/run.py", "--only", name, "--resume", "--out", tmp_path)
    assert process.returncode == 0, process.stderr
    report, solve = (json.loads(saved.read_text())["records"][name][run] for run in runs)
    assert 0 < solve["solving"] < solve["seconds"]
    cells = ["99.0 / 99.0", f"99.0 / {solve['seconds']:.1f}", *["99.0 / 99.0"] * 3, f"{report['seconds']:.1f} / 99.0"]
    assert f"| {name} | {' | '.join(cells)} | 99.0 | 99.0 |" in (tmp_path / "results.md").read_text(encoding="utf-8")


def test_every_command_is_timed_and_one_that_fails_is_an_error(benchmark_module, tmp_path):
    waits = benchmark_module("waits")
    timed = {run.replace(",", "").split()[0] for name in waits.NAMES for run, _ in waits.steps(name, tmp_path)}
    assert timed >= set(get_command(build_app()).commands)
    with pytest.raises(benchmark_module("timing").BadRun, match="ended with code 2"):
        waits.as_a_command("check", "no such study")


def test_cases_are_chosen_by_name_or_by_part_in_the_order_given(benchmark_module, capsys):
    run = benchmark_module("run")

    def chosen(*flags):
        options = (parser := run.arguments()).parse_args(flags)
        return run.chosen(run.all_cases(options), options, parser)

    assert chosen("--only", "sweep", "nz_13", "pathways", "--skip", "nz_121") == ["sweep", "nz_13", "nz_7", "nz_40"]
    assert set(chosen("--pypsa=.", "--skip", "pypsa", "grids in pieces")) - set(chosen()) == {
        "italy_3h",
        "italy_1h",
        "rts_744",
        "france_50",
    }
    for name, message in (("italy_3h", "needs --pypsa FOLDER"), ("nz_14", "no part or case 'nz_14'")):
        with pytest.raises(SystemExit):
            chosen("--only", name)
        assert message in capsys.readouterr().err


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


def test_the_longest_path_waits_for_the_slower_rank_and_pays_for_each_message(benchmark_module, monkeypatch):
    simulated = benchmark_module("simulated_ranks")
    monkeypatch.setattr(simulated, "SECONDS_FOR_A_MESSAGE", 1)
    monkeypatch.setattr(simulated, "BYTES_A_SECOND", 10)
    first = [(5, "up", None), (2, "down", 20), (30, "up", None)]
    second = [(8, "up", 10), (1, "down", None), (4, "up", 0)]
    assert simulated.longest_path([first, second]) == [[10, 15, 45], [10, 15, 20]]


def test_a_replay_sends_and_receives_what_the_solve_did(benchmark_module):
    problem = benchmark_module("job").source_of("ring").problem
    recording = benchmark_module("simulated_ranks").Recording(problem, 5)
    events, ends = recording.replay()
    every = [event for own in events for event in own if event.route != "nowhere"]
    sent, received = (Counter(x.route for x in every if (x.size is None) == waits) for waits in (False, True))
    assert sent == received and {route: sent[route] for route in recording._messages} == {
        route: len(messages) for route, messages in recording._messages.items()
    }
    assert (len(events), len(ends)) == (recording.solution.profile["pieces"], len(recording.solution.history))


def test_an_estimate_stands_beside_the_run_that_tests_it(benchmark_module, tmp_path, monkeypatch):
    cases, in_pieces = map(benchmark_module, ("cases", "in_pieces"))
    monkeypatch.setattr(in_pieces, "ESTIMATED_RANKS", (2,))
    case = cases.Case("any", "any", lambda _: "co2_cap", in_pieces=(cases.ESTIMATE,))
    records = {"any": {run: job() for run, job in in_pieces.steps(case, Namespace(repeats=1), tmp_path)}}
    (_, measured, estimated), (runs,) = in_pieces.estimates(records), records["any"][cases.ESTIMATE]["rounds"]
    assert float(measured[4]) == pytest.approx(runs["one"]["seconds"] / runs["ranks"]["seconds"], rel=0.01)
    assert (measured[1], estimated[1], int(estimated[-1]) > 0) == ("2, measured", "2, estimated", True)


def test_two_cores_are_compared_with_one_within_each_round(benchmark_module):
    cases, in_pieces = map(benchmark_module, ("cases", "in_pieces"))
    ways = "one", "ranks", "threads", "at_once"
    rounds = [
        {way: {"seconds": seconds, "iterations": 9} for way, seconds in zip(ways, times, strict=True)}
        for times in ((12, 6, 8, 12), (24, 16, 16, 32), (18, 10, 12, 20))
    ]
    _, row = in_pieces.on_two_cores({"any": {cases.CORES: {"rounds": rounds}}})
    assert row == ["any", "18", "1.8 (1.5 to 2)", "1.5 (1.5 to 1.5)", "1.8 (1.5 to 2)", "9, 9"]
