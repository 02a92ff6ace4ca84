"""`--method lshaped` and `--method ph`, against optima worked out on paper or by the extensive form."""

import json
import re
import signal
import subprocess
import sys

import pytest
from feasibility import assert_feasible
from small_system import THREE_YEARS, write_study

import benders_nz
from benders_nz.errors import InputError
from benders_nz.methods.mpi_sppy.refusals import ranks_refusal

RING = 578_875_510
LIMIT = '[[limit]]\nquantity = "co2"\nbound = 250000'

# Buy at 1, up to a quota that differs by scenario, and sell at 3. The best order is the least quota, 6, and the profit
# is 100 − 6 + 3·(2 + 4 + 6 + 6)/4.
SELLER = """
import pyomo.environ as pyo
from mpisppy.utils.sputils import attach_root_node

def scenario_names_creator(count):
    return ["0", "1", "2", "3"]

def scenario_creator(name):
    m = pyo.ConcreteModel()
    m.order, m.unused = pyo.Var(bounds=(0, 20)), pyo.Var(bounds=(1, 2))
    m.sold = pyo.Var(bounds=(0, [2, 4, 9, 12][int(name)]))
    m.stock = pyo.Constraint(expr=m.sold <= m.order)
    m.quota = pyo.Constraint(expr=m.order <= [20, 15, 6, 10][int(name)])
    m.profit = pyo.Objective(expr=100 - m.order + 3 * m.sold, sense=pyo.maximize)
    attach_root_node(m, -m.order, [m.order, m.unused])
    m._mpisppy_probability = 0.25
    return m
"""
SELLERS_PROFIT = 107.5


def assert_encloses(summary, optimum):
    assert summary["lower_bound"] <= optimum * (1 + 1e-8)
    assert summary["objective"] >= optimum * (1 - 1e-8)


def optimum_of(study):
    return benders_nz.solve(study, method="extensive", gap=1e-8).summary["objective"]


@pytest.fixture
def solve(cli, tmp_path):
    """The command's exit code and result. It checks that standard output holds the summary alone."""

    def run(study, method, *arguments, ranks=None):
        flags = ["--method", method, "--json", "--out", "out", "--per-scenario"]
        done = cli("solve", study, *flags, *arguments, ranks=ranks)
        assert done.returncode in (0, 3, 4), done.stderr
        assert json.loads(done.stdout)["method"] == method
        assert not list(tmp_path.glob("*.log"))
        return done.returncode, benders_nz.load_result(tmp_path / "out")

    return run


def test_lshaped_reaches_the_optimum_with_an_expected_limit_and_pumps(solve):
    code, result = solve("ring", "lshaped")
    assert (code, result.summary["status"]) == (0, "optimal")
    assert result.summary["gap"] <= 1e-4
    assert_encloses(result.summary, RING)
    assert_feasible(result.study, result)


def test_lshaped_shares_three_years_between_two_ranks_and_builds_whole_units(solve, tmp_path):
    plants = "technology,region,existing,potential,unit_size\ncoal,here,0,1000,7\npeaker,here,0,1000,\n"
    study = write_study(tmp_path / "small", LIMIT, years=THREE_YEARS, plants=plants)
    code, result = solve(study, "lshaped", "--gap", 1e-6, ranks=2)
    assert code == 0
    assert result.summary["objective"] == pytest.approx(optimum_of(study), rel=1e-6)
    assert_feasible(result.study, result)


@pytest.mark.parametrize(("method", "ranks"), [("lshaped", 3), ("ph", 6)])
def test_a_users_model_keeps_its_constant_its_sense_and_each_scenarios_row_on_the_plan(solve, tmp_path, method, ranks):
    (tmp_path / "seller.py").write_text(SELLER)
    code, result = solve("seller.py", method, ranks=ranks)
    summary = result.summary
    assert (code, summary["status"]) == (0, "optimal")
    assert summary["lower_bound"] - 1e-5 <= SELLERS_PROFIT <= summary["upper_bound"] + 1e-5
    assert summary["objective"] == pytest.approx(SELLERS_PROFIT, rel=1e-4)


def test_progressive_hedgings_bounds_enclose_the_optimum_and_improve(solve, tmp_path):
    study = write_study(tmp_path / "small", LIMIT, years=THREE_YEARS)
    code, result = solve(study, "ph", "--max-iterations", 25, "--gap", 1e-9, ranks=3)
    assert (code, result.summary["status"], result.summary["iterations"]) == (4, "iteration_limit", 25)
    assert_encloses(result.summary, optimum_of(study))
    assert result.summary["lower_bound"] > result.iterations.lower_bound[0]
    assert_feasible(result.study, result)


def test_an_iteration_limit_is_not_called_optimal(solve):
    code, result = solve("ring", "lshaped", "--max-iterations", 3)
    assert (code, result.summary["status"], result.summary["iterations"]) == (4, "iteration_limit", 3)
    assert_encloses(result.summary, RING)
    assert_feasible(result.study, result)


@pytest.mark.parametrize(("method", "ranks"), [("lshaped", 2), ("ph", 3)])
def test_the_time_limit_stops_all_ranks(solve, method, ranks):
    code, result = solve("ring", method, "--time-limit", 0.02, ranks=ranks)
    assert (code, result.summary["status"]) == (4, "time_limit")


@pytest.mark.parametrize(("method", "ranks"), [("lshaped", 2), ("ph", 3)])
def test_a_signal_stops_all_ranks_with_true_bounds(mpiexec, tmp_path, method, ranks):
    command = [mpiexec, "-n", str(ranks), sys.executable, "-m", "benders_nz", "solve", "ring", "--json"]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*command, "--method", method, "--gap", "1e-9"], cwd=tmp_path, text=True, **pipes) as job:
        try:
            next(line for line in job.stderr if "lower" in line and "gap       -" not in line)
            job.send_signal(signal.SIGUSR1)
            summary = json.loads(job.communicate(timeout=60)[0])
        finally:
            job.kill()
    assert (job.returncode, summary["status"]) == (4, "interrupted")
    assert_encloses(summary, RING)


def test_an_infeasible_problem_is_reported(solve, tmp_path):
    (tmp_path / "seller.py").write_text(
        SELLER.replace("m.sold = pyo.Var(bounds=(0,", "m.sold = pyo.Var(bounds=(7 * (name == '3'),")
    )
    code, result = solve("seller.py", "lshaped")
    assert (code, result.summary["status"]) == (3, "infeasible")


def test_bundles_of_unequal_years_have_the_optimum_of_the_whole(python, tmp_path):
    study = write_study(tmp_path / "small", LIMIT, years=THREE_YEARS)
    script = f"""
import benders_nz
from benders_nz.methods.mpi_sppy import bundles
bundles.Bundles.__init__.__defaults__ = (2,)
print(benders_nz.solve({str(study)!r}, method="lshaped", gap=1e-7).summary["lower_bound"])
"""
    assert float(python("-c", script).stdout) == pytest.approx(optimum_of(study), rel=2e-7)


@pytest.mark.parametrize(
    ("method", "keys", "message"),
    [
        ("lshaped", LIMIT + '\nform = "chance"\nprobability = 0.3', "integer variables in the second stage"),
        ("ph", LIMIT + '\nform = "chance"\nprobability = 0.3', "integer variables in the second stage"),
        ("ph", '[[plant]]\ntechnology = "coal"\nregion = "here"\nunit_size = 7', "in the first stage"),
        ("ph", "", "needs a multiple of 3 ranks.*mpiexec -n 3"),
    ],
)
def test_a_method_says_what_it_cannot_take(tmp_path, method, keys, message):
    with pytest.raises(InputError, match=message):
        benders_nz.solve(write_study(tmp_path, keys, years=THREE_YEARS), method=method)


@pytest.mark.parametrize(
    ("ranks", "scenarios", "cylinders", "message"),
    [
        (11, 15, 1, "would lose a scenario.*-n 10"),
        (57, 500, 3, "would lose a scenario.*-n 54"),
        (5, 2, 1, "at most 2 ranks.*-n 2"),
        (8, 13, 3, "multiple of 3.*-n 6"),
    ],
)
def test_unfit_ranks_are_refused_with_a_number_that_works(ranks, scenarios, cylinders, message):
    assert re.search(message, ranks_refusal(ranks, scenarios, cylinders, "It"))


def test_compare_sets_one_of_them_beside_a_method_that_runs_on_the_first_rank(cli, tmp_path):
    study = write_study(tmp_path, LIMIT, years=THREE_YEARS)
    done = cli("compare", study, "--methods", "extensive", "lshaped", "--json", ranks=2)
    assert done.returncode == 0, done.stderr
    summary = json.loads(done.stdout)
    assert (summary["agree"], summary["lshaped"]["method"], summary["lshaped"]["ranks"]) == (True, "lshaped", 2)


def test_an_unbounded_first_master_is_refused(cli, tmp_path):
    model = SELLER.replace("bounds=(0, 20)", "bounds=(0, None)").replace("100 - m.order", "100 + m.order")
    (tmp_path / "seller.py").write_text(model)
    done = cli("solve", "seller.py", "--method", "lshaped")
    assert done.returncode == 2
    assert "the first stage is unbounded on its own" in done.stderr
