"""What the user docs show that a program can lean on, as lines of text. It is gathered as a user would meet it.

`python tests/release/surface.py` adds today's lines to released.txt, and removes none. Run it for each release.
"""

import dataclasses
import inspect
import io
import json
import re
import sys
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path

import pandas as pd
import pyomo.core as pyo
import typer

import benders_nz
from benders_nz.cli import main
from benders_nz.cli.app import build_app

RELEASED = Path(__file__).with_name("released.txt")
STUDY = Path(__file__).with_name("every_key")
NETWORK = Path(__file__).parents[1] / "kinds/network/network_format_1/network.nc"
ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
CLASSES = {
    "Comparison": ["agree", "benders", "difference", "extensive", "plans", "summary"],
    "Result": ["network", "networks", "save", "study", "summary", "tables"],
    "Study": ["settings", "warnings"],
    "Sweep": ["key", "labels", "name", "results", "stacked", "statuses", "summary", "table", "values"],
    "TwoStageProblem": ["name", "sample", "scenarios", "warnings"],
}
IN_THE_MODEL = {"plan", "year", "on_average", "kept_capacity", "new_capacity", "new_line", "output", "earlier_level"}
USER_DOCS = [ROOT / "README.md", *(page for page in ROOT.glob("docs/*/*.md") if page.parent.name != "contributing")]


@cache
def words_shown():
    """Those that the user docs set as code."""
    text = "\n".join(page.read_text(encoding="utf-8") for page in USER_DOCS)
    return set(re.findall(r"\w+", " ".join(re.findall(r"```.*?```|`[^`]+`", text, re.DOTALL))))


def is_shown(line):
    """Whether the docs have the name that a line pins: the last before any default, place, index or suffix."""
    subject = re.split(
        r" requires |, by default | in place |=| is |\[|\.(?:csv|json|png|toml|nc|npz)$", line.partition("] ")[2]
    )[0]
    name = re.split(r"[ ./]", subject)[-1]
    return set(re.findall(r"\w+", name)) <= words_shown()


def signature(name, function):
    """A new parameter must come last and have a default, or one of these lines changes."""
    parameters = list(inspect.signature(function).parameters.values())
    yield f"{name} requires ({', '.join(p.name for p in parameters if p.default is p.empty)})"
    for place, parameter in enumerate(parameters):
        if parameter.kind == parameter.POSITIONAL_OR_KEYWORD:
            yield f"{name} takes {parameter.name} in place {place}"
        if parameter.default is not parameter.empty:
            yield f"{name} takes {parameter.name}={parameter.default!r}"


def functions(module, names):
    for name in names:
        if inspect.isfunction(function := getattr(module, name)):
            yield from signature(f"{module.__name__}.{name}", function)


def python():
    yield from (f"benders_nz.{name} is exported" for name in benders_nz.__all__)
    yield from functions(benders_nz, benders_nz.__all__)
    yield from functions(benders_nz.plot, benders_nz.plot.__all__)
    for error in (benders_nz.InputError, benders_nz.SolverError):
        yield from (f"benders_nz.{error.__name__} is a {base.__name__}" for base in error.__mro__[1:-2])
    for name, members in CLASSES.items():
        kind = getattr(benders_nz, name)
        for member in {*dir(kind), *(field.name for field in dataclasses.fields(kind))}.intersection(members):
            yield f"benders_nz.{name} has {member}"
            if inspect.isfunction(method := getattr(kind, member, None)):
                yield from signature(f"benders_nz.{name}.{member}", method)


def sppy():
    """This starts MPI."""
    import benders_nz.sppy.model as module

    own = [name for name, value in vars(module).items() if getattr(value, "__module__", "") == module.__name__]
    yield from functions(module, [name for name in own if not name.startswith("_")])
    from mpisppy.utils.config import Config

    module.inparser_adder(config := Config())
    yield from (f"benders_nz.sppy.model takes --{name}={default!r}" for name, default in config.value().items())


def commands(command=None, name="benders-nz"):
    command = command or typer.main.get_command(build_app())
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    required = (
        p.opts[0] if p not in arguments else f"argument {arguments.index(p)}" for p in command.params if p.required
    )
    yield f"{name} requires ({', '.join(required)})"
    for parameter in command.params:
        flags = [f"argument {arguments.index(parameter)}"] if parameter in arguments else parameter.opts
        many = ", or several" if parameter.multiple or parameter.nargs < 0 else ""
        for flag in (*flags, *parameter.secondary_opts):
            yield f"{name} takes {flag}, by default {parameter.default}{many}"
    for word, subcommand in getattr(command, "commands", {}).items():
        yield from commands(subcommand, f"{name} {word}")


def study_keys():
    schema = type(benders_nz.load_study(STUDY).settings).model_json_schema()
    for owner, table in {"Study": schema, **schema["$defs"]}.items():
        yield f"{owner.lower()} requires ({', '.join(table.get('required', ()))})"
        for key, rule in table["properties"].items():
            default = None if "$ref" in rule else rule.get("default")
            yield f"{owner.lower()} key {key}, by default {json.dumps(default)}"
            for option in rule.get("anyOf", [rule]):
                yield from (f"{owner.lower()} key {key} may be {choice}" for choice in option.get("enum", ()))
    for plant in benders_nz.load_study(STUDY).system.plants:
        for column, number in vars(plant).items():
            if isinstance(number, float):
                (change, *_) = benders_nz.load_study(
                    STUDY, {"plant": [{"technology": plant.technology, "region": plant.region, column: number}]}
                ).settings.plant
                yield from (f"plant key {key}" for key in change)


def bundled():
    for path in (ROOT / "studies").glob("*.toml"):
        benders_nz.load_study(path.stem)
        yield f"bundled study {path.stem}"


def components():
    """What `extend` is shown to reach. A variable comes with its first index, which shows the order of the parts."""
    models, hours = [], {"series.step_hours": 24 * 92, "line.SI.HAY.potential_mw": 100, "line.SI.HAY.capital_cost": 1e5}
    benders_nz.solve(benders_nz.load_study("hourly", hours), gap=0.5, extend=models.append)
    (model,) = models
    for component in model.component_objects((pyo.Block, pyo.Var, pyo.Expression)):
        if component.local_name in IN_THE_MODEL:
            yield f"model.{next(iter(component.values())).name} is there"
    for name in ("step_hours", "season_hours"):
        yield from signature(f"model.inputs.{name}", getattr(model.inputs, name))
    yield from (f"model.inputs.hours[{t}][{b}] is there" for t, blocks in model.inputs.hours.items() for b in blocks)


def _keys(content, prefix=""):
    if isinstance(content, list):
        for item in content:
            yield from _keys(item, prefix)
    elif isinstance(content, dict):
        for key, value in content.items():
            yield prefix + key
            yield from _keys(value, f"{prefix}{key}.")


def _run(label, *arguments):
    """The keys that a command prints, the files that it writes in `out`, and their columns."""
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(io.StringIO()) as printed:
        out = Path(folder, "out")
        with redirect_stderr(io.StringIO()) as said:
            code = main([str(argument).replace("OUT", str(out)) for argument in arguments])
        assert code == 0, said.getvalue()
        keys = list(_keys(json.loads(printed.getvalue()))) if "--json" in arguments else []
        lines = [f"{label} prints {key}" for key in keys]
        for path in (path for path in out.rglob("*") if path.is_file() and not path.parent.match("point_*")):
            name = path.relative_to(out).as_posix()
            if not name.startswith(("point_", "solves/", "inputs/")) or name == "inputs/study.toml":
                columns = pd.read_csv(path, nrows=0).columns if path.suffix == ".csv" else ()
                lines += [f"{label} writes {name}", *(f"{label} writes {name} with {column}" for column in columns)]
        if (out / "manifest.json").exists():
            lines += [f"{label} gives the table {name}" for name in benders_nz.load_result(out).tables]
    return lines


def outputs():
    saved, smps = ("--json", "--out", "OUT"), EXAMPLES / "bakery_smps"
    simple = ("--set", 'limit=[{quantity="co2", bound=1e5}]', "--set", "plant.gas.east.unit_size=0")
    simple += ("--set", "plant.lake.west.fixed_cost=0", "--set", "risk=none")
    for label, problem in (("a study", [STUDY, *simple]), ("SMPS", [smps])):
        yield from _run(f"compare of {label}", "compare", *problem, "--json")
        yield from _run(f"assess of {label}", "assess", *problem, "--replications", 2, *saved)
    yield from _run("solve of a study", "solve", STUDY, "--per-scenario", *saved)
    yield from _run("solve of SMPS", "solve", smps, "--method", "benders", "--per-scenario", *saved)
    yield from _run("solve of a pathway", "solve", EXAMPLES / "pathways/ring_budget.toml", "--gap", 0.1, *saved)
    yield from _run("solve in hours", "solve", "hourly", "--set", "series.step_hours=24", "--gap", 0.5, *saved)
    yield from _run("solve of a network", "solve", NETWORK, *saved)
    yield from _run("sweep", "sweep", STUDY, *simple, "--vary", "tax.co2=0,50", *saved)
    yield from _run("ranges", "ranges", STUDY, *simple, "--gap", 1e-3, "--slack", 0.5, *saved)
    with tempfile.TemporaryDirectory() as folder:
        Path(plan := f"{folder}/plan.csv").write_text("technology,region,kept\ngas,east,150\n", encoding="utf-8")
        yield from _run("evaluate", "evaluate", plan, STUDY, *simple, "--per-scenario", *saved)
    yield from _run("reproduce", "reproduce", 1, *saved)
    yield from _run("init", "init", "OUT", "--system", "minimal", "--records")


PARTS = {part.__name__: part for part in (python, sppy, commands, study_keys, bundled, components, outputs)}


def today(part):
    return {f"[{part}] {line}" for line in PARTS[part]()}


def released(part):
    return {line for line in RELEASED.read_text(encoding="utf-8").splitlines() if line.startswith(f"[{part}] ")}


def gone(then, now):
    """The lines that no longer hold.

    One that says what is required still does if less is required now, and one that takes a value if it takes several.
    """

    def required(line):
        subject, found, names = line.partition(" requires (")
        return (subject, set(filter(None, names.removesuffix(")").split(", ")))) if found else (None, None)

    needs = dict(map(required, now))
    eased = {line for line in then if (was := required(line))[0] and was[0] in needs and needs[was[0]] <= was[1]}
    widened = {line.removesuffix(", or several") for line in now}
    return sorted(then - now - eased - widened)


if __name__ == "__main__":
    if sys.argv[1:]:
        print(*today(sys.argv[1]), sep="\n")
    else:
        lines = sorted(line for part in PARTS for line in released(part) | set(filter(is_shown, today(part))))
        RELEASED.write_text("\n".join(lines) + "\n", encoding="utf-8")
