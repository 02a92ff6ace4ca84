"""What a result shows in a terminal, where everything goes by its name."""

import pytest
import report_cases as cases
from places import ROOT

import benders_nz
from benders_nz.kinds.study.views import of_study
from benders_nz.results.words import fraction, money
from benders_nz.views.terminal import layout
from benders_nz.views.terminal.swept import show_sweep


@pytest.fixture
def shown(capsys):
    def lines(show, *arguments):
        show(*arguments)
        return [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]

    return lines


def test_a_solve_says_what_binds_and_what_goes_unused_in_80_columns(shown, monkeypatch):
    monkeypatch.setattr(layout, "_WIDTH_OF_A_LOG", 80)
    assert {
        f"W there MW - 100.0 100.0 - {252_800 / 876_000:.1%}",
        "W there MW 100.0 10,000",
        "Line from there to here MW 20.0 756,000",
        "there here 10.0 20.0 0.40 7,760.0 23.28 776,000",
        f"In a year, the plan leaves unused 233 GWh of W ({232_800 / 485_600:.1%}).",
        f"Renewable share {252_800 / 468_200:.1%} of generation",
    } <= set(shown(of_study.show_result, cases.windy()))


def test_sums_below_zero_and_the_worst_year(shown):
    lines = shown(of_study.show_result, cases.below_zero())
    assert "Worst year high: -$12,312,000, against a mean of -$13,605,200" in lines
    assert f"In that year {0.5 * 16_240 - 80 * 8760:,.0f} t of CO2, 0 MWh of lost load" in lines
    assert any(line.startswith("Plants that must run make") for line in lines)


def test_plans_side_by_side_have_their_lines(shown):
    assert "new line there to here MW 20.0 -" in shown(of_study.show_plans, {"a": cases.windy(), "b": cases.one_year()})


@pytest.mark.slow
def test_a_range_without_an_end(shown):
    (line,) = (line for line in shown(of_study.show_result, cases.open_ranges()) if line.startswith("new line"))
    assert "no end found" in line and line.endswith("or more")


def test_a_sweep_takes_a_second_table_if_one_is_too_wide(shown, monkeypatch):
    assert sum("renewable" in line and "gap" in line for line in shown(show_sweep, cases.swept(), range(3))) == 1
    monkeypatch.setattr(layout, "_WIDTH_OF_A_LOG", 90)
    assert "Tax on CO2, $/t status $/MWh renewable from fuel, MWh" in shown(show_sweep, cases.swept(), range(3))


def test_results_of_the_release_are_shown(shown):
    tests = ROOT / "tests"
    assert "Capacity" in shown(of_study.show_result, benders_nz.load_result(tests / "results/format_1"))
    assert "Capacity" in shown(of_study.show_result, benders_nz.load_result(tests / "cli/format_1/evaluate"))
    assert "Result" in shown(of_study.show_result, benders_nz.load_result(tests / "cli/format_1/ranges"))
    assert shown(show_sweep, benders_nz.load_sweep(tests / "analysis/sweep_format_1"), [0])


def test_rounding_tells_no_lies():
    assert [fraction(share) for share in (0.9994, 0.9999, 1.0)] == ["99.9%", ">99.9%", "100.0%"]
    assert [money(number, "{:.2f}".format) for number in (-0.001, -8)] == ["$0.00", "-$8.00"]
