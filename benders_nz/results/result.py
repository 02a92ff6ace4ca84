"""The result that a solve or an analysis gives back."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from html import escape
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

from benders_nz.errors import InputError
from benders_nz.results.folder import FORMAT, INPUTS, open_result, replace_result
from benders_nz.results.headlines import first_lines, headlines
from benders_nz.results.saving import read_part, read_summary_and_tables, write_summary_and_tables
from benders_nz.text import warn_of

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A summary that is fit for JSON, and tables as pandas frames: `result.capacity` is `result.tables["capacity"]`.

    A run that ends without a plan, or without prices, lacks the tables that need them. This class is the result of any
    two-stage problem. A kind of input that keeps more has a subclass.
    """

    subject: ClassVar[str] = "problem"
    """The key under which the summary names the input."""

    summary: dict[str, Any]
    tables: Mapping[str, "DataFrame"]
    study: Any = None
    """The Study, if one was solved."""
    files: Mapping[str, bytes] = field(default_factory=dict)
    """The inputs of a user's own problem, by file name."""
    networks: Mapping[str, Any] = field(default_factory=dict)
    """The PyPSA networks that hold the answer, by name."""
    read_from: Sequence[Path] = ()
    """The files that the solve read. Saving never removes them."""

    @property
    def network(self) -> Any:
        """The PyPSA network that holds the answer, if one network was solved."""
        if len(self.networks) > 1:
            raise InputError(f"This result has several networks. Choose one: networks[{next(iter(self.networks))!r}].")
        if not self.networks:
            why = f"its status is {self.summary['status']}" if self.subject == "network" else "none was solved"
            raise InputError(f"This result has no network: {why}.")
        return next(iter(self.networks.values()))

    @property
    def correction(self) -> str | None:
        """A warning, if the model has since been corrected in a way that can move this result's answer."""
        return None

    def outcomes(self) -> "DataFrame | None":
        """A row for each scenario, with its `probability` and the measures by which it is judged.

        The index names the scenario. Any levels before that one put the scenarios in groups.
        """
        if "scenario_objectives" not in self.tables:
            return None
        table = self.scenario_objectives.set_index("scenario")
        first_stage = self.summary["objective"] - table.probability @ table.second_stage_objective
        return table[["probability"]].assign(objective=first_stage + table.second_stage_objective)

    def extended(
        self, facts: Mapping[str, Any] = {}, tables: Mapping[str, "DataFrame"] = {}, notes: Iterable[str] = ()
    ) -> Self:
        """A copy with more keys in its summary, more tables, and more notes before its own."""
        summary = {**self.summary, **facts, "notes": list(dict.fromkeys([*notes, *self.summary["notes"]]))}
        return replace(self, summary=summary, tables={**self.tables, **tables})

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the summary, the tables and a copy of the inputs. An earlier result there is replaced as a whole."""

        def write(draft: Path) -> dict[str, Any]:
            types = write_summary_and_tables(draft, self.summary, self.tables)
            manifest = {"format": self.summary.get("format", FORMAT), "study": None, "tables": types}
            return manifest | self.write_inputs(draft)

        replace_result(Path(folder).expanduser(), write, self.read_from)

    def write_inputs(self, draft: Path) -> dict[str, Any]:
        """Copy the inputs into a folder that is being saved, and give any entries for its manifest."""
        for name, content in self.files.items():
            (draft / INPUTS).mkdir(exist_ok=True)
            (draft / INPUTS / name).write_bytes(content)
        return {}

    def with_inputs(self, folder: Path, manifest: dict[str, Any]) -> "Result":
        """A copy with the inputs that `write_inputs` saved."""
        paths = [folder / name for name in manifest["files"] if name.startswith(f"{INPUTS}/")]
        return replace(self, files={path.name: read_part(path, Path.read_bytes) for path in paths})

    def __getattr__(self, name: str) -> "DataFrame":
        # Pickling asks for attributes before the fields are set.
        tables = self.__dict__.get("tables", {})
        if name not in tables:
            raise AttributeError(f"This result has no {name!r}. Its tables are: {', '.join(tables)}.")
        return tables[name]

    def __dir__(self) -> list[str]:
        return [*(name for name in super().__dir__() if name != "network" or len(self.networks) == 1), *self.tables]

    def __repr__(self) -> str:
        return f"<Result: {self.summary['status']}, objective {self.summary['objective']}>"

    def _repr_html_(self) -> str:
        rows = [*first_lines(self.summary), *headlines(self.summary), ("Tables", ", ".join(self.tables))]
        rows = [("Warning", warning), *rows] if (warning := self.correction) else rows
        cell = 'style="text-align: left"'
        cells = (f"<tr><th {cell}>{escape(label)}</th><td {cell}>{escape(text)}</td></tr>" for label, text in rows)
        # The classes keep a notebook's MathJax from reading the text between two dollar signs as a formula.
        return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(cells)}</table>'


def load_as(folder: str | PathLike[str], *classes: type[Result]) -> Result:
    """Read a saved result, as the first of these classes whose subject its summary names, or else as a plain one."""
    path = Path(folder).expanduser()
    with open_result(path) as manifest:
        summary, tables = read_summary_and_tables(path, manifest["tables"])
        own = next((own for own in classes if own.subject in summary), Result)
        result = own(summary, tables).with_inputs(path, manifest)
    warn_of([f"{folder}: {warning}"] if (warning := result.correction) else [])
    return result


def first_stage(result: Result) -> dict[str, float]:
    """The value of each first-stage variable in a result, by name."""
    if "plan" not in result.tables:
        raise InputError(f"The result has no plan: its status is {result.summary['status']}. Solve again for one.")
    return dict(zip(result.plan.variable, result.plan.value, strict=True))
