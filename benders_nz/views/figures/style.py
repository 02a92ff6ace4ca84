"""The look of every figure. Nothing here touches pyplot or matplotlib's settings, or needs a display."""

import io
from collections.abc import Iterable, Mapping
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter

from benders_nz.text import printable
from benders_nz.views.figures.colours import FAINT, INK, MUTED

WIDTH = 9.0
"""Inches. Every figure is as wide, so that text is the same size in all of them on a page."""
TEXT_SIZE = 9.5

_LONGEST_LABEL = 40
_NOTEBOOK_DPI = 110


class NotebookFigure(Figure):
    """A figure that shows itself as the value of a notebook's cell, even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=_NOTEBOOK_DPI)
        return image.getvalue()


def new_figure(
    panels: int = 1, *, across: int | None = None, height: float = 3.4, width: float = WIDTH, **options: Any
) -> tuple[Figure, list[Axes]]:
    """A figure and its panels, `across` to a row (all, by default). `height` is a row's; `options` go to `subplots`."""
    across = min(across or panels, panels)
    down = -(-panels // across)
    figure = NotebookFigure(figsize=(width, height * down), facecolor="white")
    figure.set_layout_engine("constrained", wspace=0.05, hspace=0.05)
    grid = list(figure.subplots(down, across, squeeze=False, **options).ravel())
    for axes in grid[panels:]:
        axes.remove()
    for axes in grid[:panels]:
        axes.set_facecolor("white")
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_color(MUTED)
        axes.tick_params(which="both", color=MUTED, labelcolor=INK, labelsize=TEXT_SIZE)
        axes.grid(axis="y", color=FAINT, linewidth=0.7)
        axes.set_axisbelow(True)
        group_digits(axes.yaxis)
    return figure, grid[:panels]


def plain(name: object, longest: int = _LONGEST_LABEL) -> str:
    """Escape a user's name, so that matplotlib shows it as it was typed and not as mathematics."""
    return shortened(printable(str(name)), longest).replace("$", r"\$")


def shortened(text: str, longest: int) -> str:
    """Cut out the middle of a long text, since long names tend to differ at their ends."""
    kept = (longest - 1) // 2
    return text if len(text) <= longest else f"{text[:kept]}…{text[-kept:]}"


def set_labels(axes: Axes, *, title: str = "", x: str = "", y: str = "") -> None:
    """Set a panel's title and axis labels, as plain text."""
    longest = 3 * _LONGEST_LABEL
    # Without a `y`, matplotlib measures the axes again and again to place the title.
    axes.set_title(plain(title, longest), loc="left", y=1, fontsize=TEXT_SIZE + 1, fontweight="bold", color=INK)
    axes.set_xlabel(plain(x, longest), fontsize=TEXT_SIZE, color=INK)
    axes.set_ylabel(plain(y, longest), fontsize=TEXT_SIZE, color=INK)


def group_digits(axis: Axis) -> None:
    """Write ticks as 12,500, with no offset or power of ten in a corner."""
    axis.set_major_formatter(FuncFormatter(lambda tick, _: f"{round(tick, 10) + 0:,.12g}".replace("-", "−")))


def swatches(colours: Mapping[str, str]) -> list[tuple[str, Artist]]:
    """Make entries for `add_legend` from names and their colours."""
    return [(name, Patch(facecolor=colour)) for name, colour in colours.items()]


def add_legend(figure: Figure, entries: Iterable[tuple[str, Artist]], *, longest: int = _LONGEST_LABEL) -> None:
    """One legend under all the panels, from (name, artist) pairs. The figure grows to hold it."""
    entries = list(entries)
    if not entries:
        return
    names = [plain(name, longest) for name, _ in entries]
    inches_each = 0.5 + 0.075 * max(map(len, names))
    rows = -(-len(names) // max(1, int(figure.get_figwidth() / inches_each)))
    legend = figure.legend(
        [artist for _, artist in entries],
        # Matplotlib may leave out a label that starts with an underscore, so the names are put in afterwards.
        ["name"] * len(names),
        loc="outside lower center",
        ncols=-(-len(names) // rows),
        frameon=False,
        fontsize=TEXT_SIZE,
        labelcolor=INK,
        handlelength=1.3,
        handletextpad=0.5,
        columnspacing=1.4,
    )
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(name)
    figure.set_figheight(figure.get_figheight() + 0.1 + 0.2 * rows)
