"""The SMPS reader against HiGHS's reading of each scenario, written out as an MPS file of its own."""

import gzip
import itertools
import math
import random
import shutil
from pathlib import Path

import highspy
import numpy as np
import pytest
from places import ROOT
from pytest import approx
from scipy.sparse import csc_array

import benders_nz
from benders_nz.errors import InputError
from benders_nz.kinds.smps.population import Smps
from benders_nz.kinds.smps.trio import find_files
from benders_nz.problem.arrays import Part

BAKERY = ROOT / "examples" / "bakery_smps"
# Each good is a newsvendor's problem, and the oven has room: 120 loaves, of which 110 sell, and 380 buns, of which 294.
PROFIT = 6 * 110 - 2 * 120 + 2 * 294 - 0.5 * 380

COLUMNS, ROWS = ["x0", "x1", "y0", "y1", "y2"], ["first", "r0", "r1", "r2"]


def read_smps(path, sample=None):
    problem = benders_nz.load_problem(path)
    return (problem if sample is None else problem.sample(sample)).arrays


def core_text(senses, numbers, maximise):
    """`numbers` is keyed as a stoch file's lines are."""

    def lines(*starts):
        return [f" {key} {number!r}" for start in starts for key, number in numbers.items() if key.startswith(start)]

    marked = [" m 'MARKER' 'INTORG'", *lines("x0"), " m 'MARKER' 'INTEND'"]
    head = ["NAME", *(["OBJSENSE", " MAX"] if maximise else []), "ROWS", " N cost", *map(" {} {}".format, senses, ROWS)]
    tail = ["RHS", *lines("b "), "RANGES", *lines("span"), "BOUNDS", *lines("LO", "UP", "FX"), "ENDATA"]
    return "\n".join([*head, "COLUMNS", *marked, *lines(*COLUMNS[1:]), *tail, ""])


def random_problem(folder, seed):
    """Writes one, and gives each scenario's probability and MPS text."""
    chance = random.Random(seed)

    def draw(key):
        return -chance.uniform(1, 9) if key.startswith("LO") else chance.uniform(1, 9) * chance.choice(signs(key))

    def signs(key):
        return [1] if key.startswith("UP") else [1, -1]

    late = [f"{column} {row}" for column in [*COLUMNS, "b", "span"] for row in ROWS[1:]]
    late += ["LO bnd y0", "UP bnd y0", "UP bnd y1", "FX bnd y2"]
    always = [*(f"{column} cost" for column in COLUMNS), "x0 first", "b first", "span first", "b cost", *late[-4:]]
    core = {key: draw(key) for key in [*always, *chance.sample(late[:-4], 12), *chance.choice([[], ["UP bnd x0"]])]}
    senses, maximise = chance.choices("LGE", k=4), chance.random() < 0.5
    pool = chance.sample([*late, "y0 cost", "y1 cost"], 9)

    stoch, factors = ["STOCH"], []
    for number, kind in enumerate(chance.sample(["INDEP", "BLOCKS", "SCENARIOS"], chance.randint(1, 3))):
        rule = chance.choice(["", "REPLACE", "ADD", "MULTIPLY"])
        keys = pool[3 * number : 3 * number + (1 if kind == "INDEP" else 3)]
        if rule == "MULTIPLY":
            core |= {key: draw(key) for key in keys}
        outcomes = []
        stoch.append(f"{kind} DISCRETE {rule}")
        for index, probability in enumerate([0.2, 0.3, 0.5]):
            parent = chance.randrange(-1, index) if kind == "SCENARIOS" else (0 if index and kind == "BLOCKS" else -1)
            own = keys if kind == "INDEP" or (kind == "BLOCKS" and not index) else chance.sample(keys, 2)
            given = {key: abs(draw(key)) if rule == "MULTIPLY" else draw(key) for key in own}
            opening = {"BLOCKS": f" BL block two {probability}", "INDEP": ""}
            stoch.append(opening.get(kind, f" SC s{index} {f's{parent}' if parent >= 0 else 'ROOT'} {probability} two"))
            stoch += [f" {key} {n!r}" + (f" two {probability}" if kind == "INDEP" else "") for key, n in given.items()]
            for key, n in given.items():
                given[key] = {"ADD": core.get(key, 0) + n, "MULTIPLY": core.get(key, 0) * n}.get(rule, n)
            outcomes.append((probability, (outcomes[parent][1] if parent >= 0 else {}) | given))
        factors.append(outcomes)
        # A range that the core lacks would be 0 in the outcomes that do not set it, so the core is given that.
        core |= {key: 0.0 for key in keys if key.startswith("span") and key not in core}

    (folder / "p.cor").write_text(core_text(senses, core, maximise))
    (folder / "p.tim").write_text("TIME\nPERIODS\n x0 first one\n y0 r0 two\nENDATA\n")
    (folder / "p.sto").write_text("\n".join([*stoch, "ENDATA"]))
    for outcomes in itertools.product(*factors):
        changes = {key: number for _, numbers in outcomes for key, number in numbers.items()}
        yield math.prod(probability for probability, _ in outcomes), core_text(senses, core | changes, maximise)


def scenario_arrays(problem, number):
    """The cost, the four bounds and the matrix of both stages together."""
    plan, recourse, blocks = problem.plan, problem.recourse, (problem.plan_rows, problem.recourse_rows)
    vectors = [np.r_[getattr(plan, name), getattr(recourse, name)] for name in ("cost", "lower", "upper")]
    vectors += [np.concatenate([getattr(rows, name) for rows in blocks]) for name in ("lower", "upper")]
    matrix = np.block([[rows.on_plan.toarray(), rows.on_recourse.toarray()] for rows in blocks])
    scenarios, early = problem.scenarios, len(problem.plan_rows)
    places = zip(scenarios.part, scenarios.row, scenarios.column, strict=True)
    for (part, row, column), value in zip(places, scenarios.values(np.array([number]))[0], strict=True):
        if part in (Part.TECHNOLOGY, Part.RECOURSE):
            matrix[early + row, column + len(plan) * (part == Part.RECOURSE)] = value
        else:
            vectors[part][early + row if part in (Part.ROW_LOWER, Part.ROW_UPPER) else len(plan) + column] = value
    return [*vectors, matrix]


@pytest.mark.parametrize("seed", range(60))
def test_every_scenario_is_what_highs_reads(tmp_path, seed):
    expected = list(random_problem(tmp_path, seed))
    problem = read_smps(tmp_path)
    assert problem.scenarios.probability == approx([probability for probability, _ in expected])
    for number, (_, text) in enumerate(expected):
        (tmp_path / "one.mps").write_text(text)
        highs = highspy.Highs()
        highs.silent()
        highs.readModel(str(tmp_path / "one.mps"))
        lp = highs.getLp()
        sign = -1 if lp.sense_ == highspy.ObjSense.kMaximize else 1
        matrix = csc_array((lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_), shape=(4, 5)).toarray()
        theirs = [sign * np.array(lp.col_cost_), lp.col_lower_, lp.col_upper_, lp.row_lower_, lp.row_upper_, matrix]
        for ours, wanted in zip(scenario_arrays(problem, number), theirs, strict=True):
            np.testing.assert_allclose(ours, wanted, rtol=1e-12)
        assert (problem.maximise, problem.constant) == (sign < 0, sign * lp.offset_)
        assert [*problem.plan.integer, *problem.recourse.integer] == [bool(int(kind)) for kind in lp.integrality_]


@pytest.fixture
def bakery(tmp_path):
    """`bakery(sto=[(old, new)])` edits a copy of the example, and gives its folder. A string is a whole file."""
    folder = Path(shutil.copytree(BAKERY, tmp_path / "bakery"))

    def edit(**changes):
        for suffix, change in changes.items():
            path = folder / f"bakery.{suffix}"
            text = change if isinstance(change, str) else path.read_text()
            for old, new in () if isinstance(change, str) else change:
                assert old in text
                text = text.replace(old, new)
            path.write_text(text)
        return folder

    return edit


def optimum(path):
    return benders_nz.solve(path, method="extensive").summary["objective"]


EXPLICIT = """TIME\nPERIODS EXPLICIT\n BAKE\n SELL\nROWS\n OVEN BAKE\n LOAFSTK SELL\n BUNSTK SELL\n LOAFDEM SELL
 BUNDEM SELL\nCOLUMNS\n BUNSOLD SELL\n LOAVES BAKE\n BUNS BAKE\n LOAFSOLD SELL\nENDATA"""
BLANKS = [("LOAFDEM", "LOAF DM"), ("LOAFSOLD", "LOAF SLD")]
SPELLINGS = {
    "as it is": {},
    "a name on the RHS header": {"cor": [("\nRHS\n", "\nRHS       RHS\n")]},
    "no name for the RHS": {"cor": [("    RHS   ", "          ")]},
    "another name for the RHS": {"cor": [("    RHS   ", "    DEMAND")]},
    "the sense on its header": {"cor": [("OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE")]},
    "a free row first": {
        "cor": [("ROWS\n", "OBJNAME\n PROFIT\nROWS\n N SPARE\n"), ("\nRHS\n", "\n BUNS SPARE 7\nRHS\n")]
    },
    "no indents": {suffix: [("\n    ", "\n")] for suffix in ("cor", "tim", "sto")},
    "tabs": {suffix: [("    ", "\t")] for suffix in ("cor", "tim", "sto")},
    "lower case": {"cor": [("ROWS", "rows"), (" L ", " l ")], "sto": [("INDEP", "indep"), ("DISCRETE", "discrete")]},
    "Fortran's numbers": {"sto": [("120.0", ".12D+03")]},
    "comments": {"sto": [("0.50\n", "0.50 $ the usual day\n*\n\n")]},
    "no period": {"sto": [("SELL", "")]},
    "an impossible outcome": {"sto": [("ENDATA", " RHS BUNDEM -5 SELL 0\nENDATA")]},
    "the objective starts the first period": {"tim": [("OVEN", "PROFIT")]},
    "explicit periods": {"tim": EXPLICIT},
    "blanks in names": {"cor": BLANKS, "sto": BLANKS[:1], "tim": BLANKS[1:]},
    "an entry repeated": {"cor": [("ENDATA", " RHS OVEN 10\nENDATA"), ("\nRHS\n", "\n BUNS OVEN .01\nRHS\n")]},
    "indented headers": {
        "cor": [(f"\n{name}", f"\n {name}") for name in ("NAME", "OBJSENSE", "ROWS", "COLUMNS", "RHS")],
        "tim": [("TIME", "  TIME"), ("PERIODS", " PERIODS LP")],
        "sto": [("STOCH", " STOCH"), ("INDEP", "\tINDEP")],
    },
    "rows and columns with sections' names": {
        "cor": [
            ("OVEN", "TIME"),
            ("BUNS ", "RHS  "),
            ("    RHS       TIME              10", " B TIME 10"),
            ("RHS       LOAFDEM", "B LOAFDEM"),
        ],
        "tim": EXPLICIT.replace("OVEN", "TIME").replace("BUNS ", "RHS "),
        "sto": [("RHS", "B")],
    },
    "comments that start with a word": {
        "cor": [(" L  OVEN", " L  OVEN $hours 8"), ("-1.0\n", "-1.0   $in stock\n"), ("\nRHS\n", "\n $ sides\nRHS\n")],
        "tim": [("BAKE\n", "BAKE $first\n")],
        "sto": [("0.50\n", "0.50 $usual\n")],
    },
    "names that start with a dollar": {
        "cor": [("BUNDEM", "$BUNS"), ("LOAVES", "$LOAF")],
        "tim": [("LOAVES", "$LOAF"), ("SELL", "$2")],
        "sto": [("BUNDEM", "$BUNS"), ("SELL", "$2")],
    },
    "a row called PERIODS": {"cor": [("OVEN", "PERIODS")], "tim": EXPLICIT.replace("OVEN", "PERIODS")},
    "blanks in periods' names": {"tim": [("SELL", "STAGE 2")], "sto": [("SELL   ", "STAGE 2")]},
    "the same in explicit ones": {"tim": EXPLICIT.replace("SELL", "DAY 2"), "sto": [("SELL", "DAY 2")]},
    "a blank name repeats the one above": {
        "cor": [("LOAVES    LOAFSTK", "          LOAFSTK"), ("RHS       LOAFDEM", "          LOAFDEM")],
        "sto": [("RHS       BUNDEM", "          BUNDEM")],
    },
    "remarks after the end": {"cor": [("ENDATA", "ENDATA\nRows and columns are as in the book.")]},
    "a free column that is then bounded": {"cor": [("ENDATA", "BOUNDS\n FR BOUND BUNS\n LO BOUND BUNS 0\nENDATA")]},
    "first-stage data repeated": {"sto": [("ENDATA", " RHS OVEN 11 0.5\n RHS OVEN 11 0.5\nENDATA")]},
}


@pytest.mark.filterwarnings("ignore:.*Such entries count once")
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings_of_one_problem(bakery, spelling):
    assert optimum(bakery(**SPELLINGS[spelling])) == approx(PROFIT)


@pytest.mark.parametrize("spelling", ["as it is", "blanks in names"])
def test_cards_with_sequence_numbers(bakery, spelling):
    for path in (folder := bakery(**SPELLINGS[spelling])).iterdir():
        lines = path.read_text().splitlines()
        path.write_text("".join(f"{line[:72]:72}BAK{10 * number:05}\n" for number, line in enumerate(lines)))
    assert optimum(folder) == approx(PROFIT)


def test_a_number_in_the_last_columns_of_a_wide_file_is_no_sequence_number(bakery):
    wide = "    RHS       OVEN" + " " * 58 + "10.0"
    assert optimum(bakery(cor=[("    RHS       OVEN              10.0", wide)])) == approx(PROFIT)


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("latin-1", "\r")])
def test_however_the_files_were_saved(bakery, encoding, newline):
    folder = bakery()
    for path in list(folder.iterdir()):
        content = path.read_text().replace("BUNS ", "BRÖD ").replace("\n", newline).encode(encoding)
        path.with_name(f"{path.name.upper()}.gz").write_bytes(gzip.compress(content))
        path.unlink()
    assert list(read_smps(folder).plan.names) == ["LOAVES", "BRÖD"]
    assert optimum(folder) == approx(PROFIT)


def test_utf16_without_a_mark_is_refused(bakery):
    folder = bakery()
    for path in folder.iterdir():
        path.write_bytes(path.read_text().encode("utf-16-le"))
    with pytest.raises(InputError, match="without a byte-order mark"):
        read_smps(folder)


def test_kinds_of_bound(bakery):
    bounds = "BOUNDS\n BV B LOAVES\n UI B BUNS 1e30\n UP B LOAFSOLD -2\n FR BUNSOLD\nENDATA"
    smps = Smps(bakery(cor=[("ENDATA", bounds)]))
    plan, recourse = smps.listed().plan, smps.listed().recourse
    assert [*plan.lower, *recourse.lower] == [0, 0, -np.inf, -np.inf]
    assert [*plan.upper, *recourse.upper] == [1, np.inf, -2, np.inf]
    assert [*plan.integer, *recourse.integer] == [True, True, False, False]


def test_a_random_constant_and_first_stage_cost_count_by_their_means(bakery):
    lines = " RHS PROFIT 10 0.5\n RHS PROFIT 30 0.5\n LOAVES PROFIT -1 0.75\n LOAVES PROFIT -5 0.25\nENDATA"
    assert optimum(bakery(sto=[("ENDATA", lines)])) == approx(PROFIT - 20)


@pytest.mark.parametrize("place", ["RHS       LOAFDEM", "UP BND LOAFSOLD"])
def test_a_bound_that_only_some_scenarios_have(bakery, place):
    folder = bakery(
        cor=[("LOAFDEM          120.0", "LOAFDEM 1e30")],
        sto=f"STOCH\nINDEP DISCRETE\n {place} 80 0.5\n {place} 1e30 0.5\nENDATA",
    )
    # 300 buns sell, and loaves fill the oven's other 7 hours.
    assert optimum(folder) == approx(1.5 * 300 + 6 * (80 + 140) / 2 - 2 * 140)


SECTIONS = {
    "INDEP DISCRETE": " RHS LOAFDEM {demand} {chance}",
    "BLOCKS DISCRETE": " BL B SELL {chance}\n RHS LOAFDEM {demand}",
    "SCENARIOS DISCRETE": " SC S{demand} ROOT {chance} SELL\n RHS LOAFDEM {demand}",
}


def with_chances(bakery, section, chances):
    lines = [SECTIONS[section].format(demand=60 + 30 * n, chance=chance) for n, chance in enumerate(chances.split())]
    return bakery(sto="\n".join(["STOCH", section, *lines, "ENDATA"]))


@pytest.mark.parametrize("section", SECTIONS)
def test_rounded_thirds_are_thirds(bakery, section):
    folder = with_chances(bakery, section, "0.33 0.33 0.33")
    # A loaf costs 2 and sells at 6, so 90 are baked. 300 buns sell.
    assert optimum(folder) == approx(6 * (60 + 90 + 90) / 3 - 2 * 90 + 1.5 * 300)
    assert read_smps(folder, sample=4).scenarios.probability == approx([0.25] * 4)


@pytest.mark.parametrize(
    "chances", ["0.17 " * 6, "0.166 " * 6, "0.6666 0.3333", "0.5 0.167 0.333 0.001", "0.00333 " * 300]
)
def test_probabilities_that_were_rounded_or_cut_off_sum_to_one(bakery, chances):
    written = np.array(chances.split(), dtype=float)
    assert read_smps(with_chances(bakery, "INDEP DISCRETE", chances)).scenarios.probability == approx(
        written / written.sum(), rel=1e-12
    )


@pytest.mark.parametrize("section", SECTIONS)
@pytest.mark.parametrize("chances", ["0.3 0.3 0.3", "0.5 0.49", "0.5 0.497", "0.05 " * 19, "0.6 0.6", "50 50", "0"])
def test_any_other_sum_is_refused(bakery, section, chances):
    with pytest.raises(InputError, match=r"sto, line 3: the probabilities that start here sum to .* than rounding"):
        read_smps(with_chances(bakery, section, chances))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tim": [("ENDATA", " BUNSOLD BUNDEM LATER\nENDATA")]}, r"tim, line 5: the problem has 3 stages"),
        ({"tim": [("    LOAFSOLD", "*")]}, r"must name two periods"),
        ({"tim": [("LOAFSTK", "LOAFDEM")]}, r"row LOAFSTK in the first stage, but its column LOAFSOLD in the second"),
        ({"tim": EXPLICIT.replace(" BUNS BAKE\n", "")}, r"no period to 1 of the columns, such as BUNS"),
        ({"cor": [("ENDATA", "QUADOBJ\n BUNS BUNS 1\nENDATA")]}, r"cor, line 24: QUADOBJ holds non-linear terms"),
        ({"cor": [("ENDATA", "BOUNDS\n SC B BUNS 4\nENDATA")]}, r"line 25: bounds of kind 'SC' are not supported"),
        ({"cor": [("ENDATA", "")]}, r"cor ends without ENDATA"),
        ({"cor": [("0.05", "0,05")]}, r"cor, line 13: '0,05' is not a number"),
        ({"cor": [("0.05", "nan")]}, r"cor, line 13: 'nan' is not a number"),
        ({"cor": [("0.05", "1e30")]}, r"line 13: the coefficient of column LOAVES in row OVEN cannot be 1e30"),
        ({"cor": [("BUNS      BUNSTK", "BUNS      OVEN")]}, r"line 16: .* BUNS in row OVEN is given twice"),
        ({"cor": [(" L  BUNDEM", " L  OVEN")]}, r"line 11: there is already a row 'OVEN'"),
        ({"cor": [(" N  ", " E  ")]}, r"has no objective"),
        ({"cor": [("COLUMNS", "COLUMN")]}, r"line 12: 'COLUMN' is not one of this file's sections"),
        ({"cor": [("ENDATA", " OTHER OVEN 1\nENDATA")]}, r"line 24: the RHS section has a second vector, OTHER"),
        ({"cor": [("ENDATA", "BOUNDS\n UP A BUNS 4\n UP B LOAVES 4\nENDATA")]}, r"line 26: .* second vector, B"),
        (
            {"cor": [("ENDATA", "BOUNDS\n UP BOUND BUNS 4\n FR BOUND BUNS\nENDATA")]},
            r"line 26: the upper .* as 4 and inf",
        ),
        ({"cor": [("ENDATA", "RANGES\n R PROFIT 4\nENDATA")]}, r"line 25: the range of row PROFIT has no meaning"),
        ({"cor": [("ENDATA", "ENDATA\nNAME\nQSECTION\n BUNS BUNS 1\nENDATA")]}, r"line 26: QSECTION comes after"),
        ({"sto": "STOCH\nBLOCKS\n BL B 1\n RHS BUNDEM 1\n RHS BUNDEM 2\nENDATA"}, r"line 5: .* twice, as 1 and 2"),
        ({"sto": [("BUNDEM  ", "BUNDEMS ")]}, r"sto, line 6: there is no row 'BUNDEMS'. Did you mean 'BUNDEM'"),
        ({"sto": [("RHS       BUNDEM", "BUNZ BUNDEM")]}, r"line 6: there is no column or vector 'BUNZ'"),
        ({"sto": [("BUNDEM", "OVEN")]}, r"line 6: the right-hand side of row OVEN is random, but belongs to the first"),
        ({"sto": [("0.40", "-0.4")]}, r"line 7: the probability is -0.4"),
        ({"sto": [("DISCRETE", "SUB")]}, r"line 2: INDEP SUB is not supported"),
        ({"sto": [("DISCRETE", "UNIFORM")]}, r"line 3: a uniform distribution needs its lower end first"),
        ({"sto": [("INDEP", "BLOCKS")]}, r"line 3: expected a line that starts with BL"),
        ({"sto": [("ENDATA", "SCENARIOS\n SC B A 1 SELL\nENDATA")]}, r"line 10: the parent 'A' is neither"),
        ({"sto": [("ENDATA", "BLOCKS\n BL B SELL 1\n RHS BUNDEM 1\nENDATA")]}, r"line 11: .* distribution on line 6"),
        ({"sto": [("ENDATA", "CHANCE\n G C1 BUNDEM 0.9\nENDATA")]}, r"line 9: CHANCE states chance constraints"),
    ],
)
def test_faults_are_placed(bakery, changes, message):
    with pytest.raises(InputError, match=message):
        read_smps(bakery(**changes))


def test_choosing_among_several_files(bakery):
    folder = bakery()
    (folder / "sure.sto").write_text("STOCH\nENDATA\n")
    with pytest.raises(InputError, match=r"several stoch files: bakery\.sto, sure\.sto"):
        Smps(folder)
    assert [Smps(folder / name).count for name in ("bakery.cor", "sure.sto")] == [9, 1]
    assert optimum(folder / "sure.sto") == approx(4 * 120 + 1.5 * 300)
    (folder / "bakery.tim").unlink()
    with pytest.raises(InputError, match="has no time file"):
        Smps(folder / "bakery.cor")


def test_a_family_that_shares_a_folder(tmp_path):
    for name in ("t.cor", "u.cor", "t-2.tim", "t-20.tim", "t-2-a.sto", "t-2-b.sto", "t-20a.sto", "t-21.sto"):
        (tmp_path / name).touch()

    def family(name):
        return [file.name for file in find_files(tmp_path / name)]

    assert family("t-2-b.sto") == ["t.cor", "t-2.tim", "t-2-b.sto"]
    assert family("t-20a.sto") == family("t-20.tim") == ["t.cor", "t-20.tim", "t-20a.sto"]
    with pytest.raises(InputError, match=r"several stoch files: t-2-a\.sto, t-2-b\.sto\. Give the path"):
        family("t-2.tim")
    with pytest.raises(InputError, match=r"several time files.*Give the stoch file the name"):
        family("t-21.sto")
    for name in ("v.cor", "v.tim", "v2.cor", "v2.sto"):
        (tmp_path / name).touch()
    with pytest.raises(InputError, match="several stoch files"):
        family("v.cor")


def test_too_many_scenarios_can_only_be_sampled(bakery):
    places = itertools.product(["LOAVES", "BUNS", "LOAFSOLD", "BUNSOLD"], ["LOAFSTK", "BUNSTK", "LOAFDEM", "BUNDEM"])
    lines = [f" {column} {row} {number} 0.01" for column, row in places for number in range(100)]
    smps = Smps(bakery(sto="\n".join(["STOCH", "INDEP DISCRETE", *lines, "ENDATA"])))
    assert smps.count == 10**32
    with pytest.raises(InputError, match=r"1\.0e\+32 scenarios.*--sample N --seed S"):
        smps.listed()
    draws = smps.sample(4000, seed=1).scenarios.values(np.arange(4000))
    assert draws.mean(axis=0) == approx([49.5] * 16, abs=2)
    assert np.corrcoef(draws.T) == approx(np.eye(16), abs=0.08)


@pytest.mark.parametrize(
    ("header", "first", "second", "mean", "variance"),
    [
        ("UNIFORM", 2, 8, 5, 3),
        ("NORMAL", 10, 4, 10, 4),
        ("NORMAL ADD", 10, 4, 310, 4),
        ("UNIFORM MULTIPLY", 0, 2, 300, 300**2 / 3),
        ("LOGNORM", 1, 0.09, math.exp(1.045), math.expm1(0.09) * math.exp(2.09)),
        ("GAMMA", 2, 3, 6, 12),
        ("BETA", 2, 6, 1 / 4, 1 / 48),
    ],
)
def test_continuous_distributions(bakery, header, first, second, mean, variance):
    smps = Smps(bakery(sto=f"STOCH\nINDEP {header}\n RHS BUNDEM {first} SELL {second}\nENDATA"))
    with pytest.raises(InputError, match="continuous distribution"):
        smps.listed()
    draws = smps.sample(20_000).scenarios.values(np.arange(20_000))
    assert (draws.mean(), draws.var()) == (approx(mean, rel=0.02), approx(variance, rel=0.06))
