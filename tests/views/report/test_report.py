"""What the page says, for each kind of result, and how its file is written."""

import re
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import matplotlib
import pytest
import report_cases as cases
from hypothesis import given, settings
from hypothesis import strategies as st
from page_text import Page
from small_system import ENERGY_MWH, OBJECTIVE

import benders_nz
from benders_nz import InputError, report
from benders_nz.results.words import rounded_bound

ALWAYS = ["Convergence", "Inputs"]


@pytest.fixture
def page(tmp_path):
    return lambda results, **options: Page(report(results, tmp_path, **options))


@pytest.mark.slow
def test_the_page_gives_the_answer_that_was_worked_out_on_paper(page):
    shown = page(cases.one_year())
    assert f"The least-cost plan costs ${OBJECTIVE / 1e6:.1f} million a year." in shown.text
    assert "It builds 50 MW of coal and 50 MW of peaker. It retires nothing." in shown.text
    assert ["coal", "here", "MW", "–", "50.0", "50.0", "–", "100.0%"] in shown.rows
    assert ["Investment", "12,000,000", f"{12e6 / OBJECTIVE:.1%}"] in shown.rows
    # Coal runs all year at 50 MW, and gives off a tonne a MWh.
    assert ["coal", "438.0", "93.5%", "50.0", "438.0"] in shown.rows
    # The peak's price pays for the peaker, and the year's mean price pays for coal.
    assert ["here", f"{100 + 40_000 / 10:,.2f}"] in [row[::3] for row in shown.rows]
    assert f"the price averages ${10 + 200_000 / 8760:.2f}/MWh" in shown.text
    assert "Revenue is about equal to cost for 2 plants." in shown.text
    assert shown.sections == ["Capacity", "Cost", "Dispatch", "Prices", "Revenue and cost", *ALWAYS]
    assert shown.charts == 5


@pytest.mark.slow
def test_the_bounds_on_the_page_hold_the_optimum(page):
    result = cases.stopped_early()
    shown = page(result)
    least, most = re.search(r"is at least \$([\d,]+) and at most \$([\d,]+)", shown.text).groups()
    optimum = cases.swept().results[0].summary["objective"]
    assert int(least.replace(",", "")) <= optimum < int(most.replace(",", ""))
    assert "Stopped early" in shown.text and "The best plan found" in shown.text and "least-cost" not in shown.text
    assert shown.sections == ["Capacity", "Cost", "Dispatch", "Year by year", *ALWAYS]


@settings(derandomize=True, deadline=None)
@given(st.floats(-1e15, 1e15), st.sampled_from([None, 0, 1]))
def test_a_bound_is_rounded_outwards(number, decimals):
    low, high = (
        Decimal(rounded_bound(number, up=up, decimals=decimals).replace(",", "").replace("−", "-"))
        for up in (False, True)
    )
    assert low <= Decimal(repr(number)) <= high
    assert high - low <= (abs(Decimal(repr(number))) / 10**9 if decimals is None else Decimal(10) ** -decimals)


def test_a_run_without_a_plan_says_so(page):
    shown = page(cases.no_plan())
    assert "before any feasible plan was found" in shown.text
    assert (shown.sections, shown.charts) == (ALWAYS, 0)


def test_an_infeasible_study_gets_its_causes(page):
    shown = page(cases.infeasible())
    assert "No plan is feasible. These cannot all hold: limit 1: non-renewable capacity at most 100 MW" in shown.text
    assert (shown.sections, shown.charts) == (ALWAYS, 0)


def test_a_plan_that_builds_nothing_has_a_page(page):
    assert "It builds nothing. It retires nothing." in page(cases.nothing_built()).text


@pytest.mark.slow
def test_of_many_years_only_the_costliest_are_listed(page):
    years = cases.many_years().years
    listed = [row[0] for row in page(cases.many_years()).rows if re.fullmatch(r"s\d+", row[0])]
    assert listed == list(years.sort_values("operating_cost_dollars").year[:-11:-1])


@pytest.mark.slow
def test_many_plants_are_summed_by_technology(page):
    regions = [f"r{n}" for n in range(21)]
    demand = "".join(f"base,{region},all,100,80,50\n" for region in regions)
    plants = "".join(f"{name},{region},0,1000\n" for name in ("coal", "peaker") for region in regions)
    headers = {"demand": "case,region,season,top,middle,low\n", "plants": "technology,region,existing,potential\n"}
    result = cases.solved(
        options={"method": "extensive"}, demand=headers["demand"] + demand, plants=headers["plants"] + plants
    )
    shown = page(result)
    assert ["coal", "all", "MW", "–", "1,050.0", "1,050.0", "–"] in shown.rows
    assert "<details><summary>Each plant</summary>" in shown.html


@pytest.mark.slow
def test_a_given_plan_is_not_called_optimal_and_its_faults_come_first(page):
    shown = page(cases.evaluated())
    assert not re.search("least-cost|optimum|optimal|Proven", shown.text)
    assert shown.text.index("Only lost load keeps limit 1") < shown.text.index("the given plan costs")
    assert shown.sections[:2] == ["How the plan fares", "Year by year"]
    assert "holds only by lost load" in [cell for row in shown.rows for cell in row]


@pytest.mark.slow
def test_an_assessment_and_ranges_come_first(page):
    assessed, ranged = page(cases.assessed()), page(cases.ranged())
    assert (assessed.sections[0], ranged.sections[0]) == ("Uncertainty", "Near-optimal plans")
    evpi = cases.assessed().summary["evpi"]
    assert ["Value of perfect information (EVPI)", f"${evpi:,.0f}"] in [row[:2] for row in assessed.rows]
    coal = cases.ranged().ranges.iloc[0]
    assert ["coal", "MW", f"{coal.least:.1f}", "50.0", f"{coal.most:.1f}"] in [row[:5] for row in ranged.rows]


def test_a_problem_of_the_users_own_has_nothing_of_electricity(page):
    result = cases.own_problem()
    shown = page(result)
    assert shown.sections == ["First stage", "Scenarios", *ALWAYS]
    assert not re.search(r"\$|MW|CO2", shown.text)
    assert "The sample's optimum is at least" in shown.text
    assert set(result.plan.variable[result.plan.value > 1e-6]) <= {row[0] for row in shown.rows}
    assert ["Variable", "a", "b"] in page({"a": result, "b": result}).rows


@pytest.mark.slow
def test_results_are_compared_even_if_some_have_no_plan(page):
    shown = page({"free": cases.one_year(), "capped": cases.capped(), "impossible": cases.infeasible()})
    assert ["free", f"{OBJECTIVE / 1e6:.2f}"] in [[row[0], *row[4:5]] for row in shown.rows]
    assert ["impossible", f"{ENERGY_MWH / 1000:.1f}", *["–"] * 9] in shown.rows
    assert "impossible: infeasible. These cannot all hold" in shown.text
    assert ["", "CO2 at most 300,000 t a year in expectation", "capped"] in shown.rows
    assert ["Value of lost load", "$10,000/MWh"] in shown.rows
    assert page([cases.no_plan(), cases.infeasible()]).sections == ALWAYS


def test_folders_go_by_what_sets_them_apart_and_namesakes_by_number(page, tmp_path):
    folders = [tmp_path / "wet" / "out", tmp_path / "dry" / "out"]
    for folder in folders:
        cases.infeasible().save(folder)
    shown = page([*folders, cases.infeasible(), cases.no_plan()])
    assert [row[0] for row in shown.rows[1:5]] == ["wet/out", "dry/out", "small #3", "small #4"]
    assert str(tmp_path) not in shown.html


def test_a_sweep_names_the_values_that_are_missing(page):
    sweep = cases.swept()
    shown = page(replace(sweep, results=(*sweep.results[:2], None)))
    assert shown.sections[0] == "The sweep"
    assert "$400/t: not solved yet" in shown.text
    assert ["Technology", "Unit", "$0/t", "$100/t"] in shown.rows


@pytest.mark.parametrize(
    ("results", "message"),
    [
        (list, "at least one result"),
        (lambda: "nowhere", "holds no result"),
        (cases.study, "got a Study. Solve it first"),
        (lambda: [cases.one_year(), cases.own_problem()], "cannot be compared"),
        (lambda: replace(cases.swept(), results=(None,) * 3), "has been solved yet"),
    ],
)
def test_what_cannot_be_reported_is_refused_and_leaves_nothing(results, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        report(results())
    assert list(tmp_path.iterdir()) == []


def test_only_a_report_is_replaced_unasked(tmp_path):
    path = tmp_path / "plan.html"
    path.write_text("My own page")
    with pytest.raises(InputError, match="is not a report"):
        report(cases.infeasible(), path)
    assert path.read_text() == "My own page"
    report(cases.infeasible(), path, force=True)
    assert "Second" in Page(report(cases.infeasible(), path, title="Second")).text
    with pytest.raises(InputError, match="a report is an HTML page"):
        report(cases.infeasible(), tmp_path / "plan.pdf")
    with pytest.raises(InputError, match="cannot write there"):
        report(cases.infeasible(), path / "inside.html")


def test_a_full_disk_leaves_the_earlier_report_whole(tmp_path, monkeypatch):
    path = report(cases.infeasible(), tmp_path)
    before = path.read_bytes()

    def fill_up(self, text, **_):
        self.write_bytes(text[:100].encode())
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_text", fill_up)
    with pytest.raises(InputError, match="No space left"):
        report(cases.no_plan(), tmp_path)
    assert path.read_bytes() == before and list(tmp_path.iterdir()) == [path]


@pytest.mark.slow
def test_a_saved_result_gives_the_same_page_whatever_matplotlibs_settings(tmp_path):
    cases.one_year().save(tmp_path / "saved")
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        from_folder = report(tmp_path / "saved")
        assert matplotlib.rcParams["font.size"] == 30
    assert from_folder == tmp_path / "saved" / "report.html"
    assert from_folder.read_bytes() == report(cases.one_year(), tmp_path).read_bytes()
    assert benders_nz.load_result(tmp_path / "saved").summary == cases.one_year().summary


def test_the_command_writes_once_under_mpi_and_refuses_plainly(cli, tmp_path):
    cases.infeasible().save(tmp_path / "out")
    done = cli("report", "out", "--title", "Fish & <chips>\x1b", ranks=2)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "Wrote out/report.html\n")
    assert r"<h1>Fish &amp; &lt;chips&gt;\x1b</h1>" in Page(tmp_path / "out" / "report.html").html
    refused = cli("report", "out", "missing")
    assert refused.returncode == 2 and refused.stderr.startswith("Error: missing holds no result")
