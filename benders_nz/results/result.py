"""What a solve gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from benders_nz.errors import InputError
from benders_nz.kinds.network.solved_networks import SolvedNetworks
from benders_nz.results.headlines import first_lines, headlines
from benders_nz.text import warn_of

if TYPE_CHECKING:
    from pandas import DataFrame

    from benders_nz.kinds.study.inputs.study import Study


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A summary that is fit for JSON, and tables as pandas frames: `result.capacity` is `result.tables["capacity"]`.

    A run that ends without a plan, or without prices, lacks the tables that need them.
    """

    summary: dict[str, Any]
    tables: Mapping[str, "DataFrame"]
    study: "Study | None" = None
    files: Mapping[str, bytes] = field(default_factory=dict)
    """The inputs of a user's own problem, by file name."""
    networks: SolvedNetworks = field(default_factory=SolvedNetworks)
    """By name, the PyPSA networks that hold the answer."""
    read_from: Sequence[Path] = ()
    """The files that its solve read, beside its study's. Saving never removes them."""

    @property
    def network(self) -> Any:
        """The PyPSA network that holds the answer, if one network was solved."""
        if len(self.networks) > 1:
            raise InputError(f"This result has several networks. Choose one: networks[{next(iter(self.networks))!r}].")
        if not self.networks:
            why = f"its status is {self.summary['status']}" if "network" in self.summary else "none was solved"
            raise InputError(f"This result has no network: {why}.")
        return next(iter(self.networks.values()))

    @property
    def correction(self) -> str | None:
        """A warning, if the model has since been corrected in a way that can move this result's answer."""
        from benders_nz.kinds.study.results.corrections import corrections_since

        return None if self.study is None else corrections_since(self.summary.get("revision", 0), self.study)

    def __getattr__(self, name: str) -> "DataFrame":
        # Pickling asks for attributes before the fields are set.
        tables = self.__dict__.get("tables", {})
        if name not in tables:
            raise AttributeError(f"This result has no {name!r}. Its tables are: {', '.join(tables)}.")
        return tables[name]

    def __dir__(self) -> list[str]:
        return [*(name for name in super().__dir__() if name != "network" or len(self.networks) == 1), *self.tables]

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the summary, the tables and a copy of the inputs. An earlier result there is replaced as a whole."""
        from benders_nz.results.saving import save_result

        save_result(folder, self.summary, self.tables, self.study, self.files, self.networks, self.read_from)

    def __repr__(self) -> str:
        return f"<Result: {self.summary['status']}, objective {self.summary['objective']}>"

    def _repr_html_(self) -> str:
        rows = [*first_lines(self.summary), *headlines(self.summary), ("Tables", ", ".join(self.tables))]
        rows = [("Warning", warning), *rows] if (warning := self.correction) else rows
        cell = 'style="text-align: left"'
        cells = (f"<tr><th {cell}>{escape(label)}</th><td {cell}>{escape(text)}</td></tr>" for label, text in rows)
        # The classes keep a notebook's MathJax from reading the text between two dollar signs as a formula.
        return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(cells)}</table>'


def load_saved(folder: str | PathLike[str]) -> Result:
    from benders_nz.results.saving import read_result_folder

    result = Result(*read_result_folder(folder))
    warn_of([f"{folder}: {warning}"] if (warning := result.correction) else [])
    return result


def study_of(result: Result, remedy: str = "It has no power system to draw.") -> "Study":
    if result.study is None:
        raise InputError(f"The result is of a problem of your own, not of a study. {remedy}")
    if result.study.tree is not None:
        raise InputError("The result is of a pathway. Draw it with plot.tree, plot.capacity or plot.paths.")
    return result.study
