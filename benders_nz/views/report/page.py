"""A page as data, and as HTML. Every string in the data is plain text, which the template escapes."""

import base64
import io
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version

import jinja2
import matplotlib.style
from markupsafe import Markup
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.ticker import NullLocator

from benders_nz.text import printable
from benders_nz.views.private_paths import without_folders
from benders_nz.views.sections import Chart, Section, Table

SIGNATURE = b'<meta name="generator" content="benders-nz'
"""Every report has this near its top, which tells it from a file that must not be replaced."""

# Controls, halves of characters from a file name in another code page, and marks that turn the rest of a line round.
_UNSEEN = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069]")
# Text stays text, so that the browser's fonts spell any script. They are narrower than the one that laid it out.
_SVG_SETTINGS = {"svg.fonttype": "none", "svg.hashsalt": "benders-nz"}
_SVG_FONT = b'<style>text{font-family:"Helvetica Neue",Arial,"Liberation Sans",sans-serif!important}</style></svg>'


@dataclass(frozen=True)
class Tile:
    label: str
    figure: str
    detail: str = ""


@dataclass(frozen=True)
class Caution:
    """A warning of something that the figures do not show."""

    lead: str
    text: str
    command: str = ""


@dataclass(frozen=True)
class Answer:
    """The top of a page."""

    sentences: Sequence[str]
    tiles: Sequence[Tile] = ()
    warning: str = ""
    causes: Sequence[str] = ()
    tables: Sequence[Table] = ()
    notes: Sequence[str] = ()
    cautions: Sequence[Caution] = ()
    shortage: Sequence[tuple[str, str]] = ()
    """Lost load, as `shortage_lines` gives it. It stands before the sentences."""
    assumptions: Sequence[str] = ()
    """Assumptions that can decide the answer, such as how the lakes are run."""


@dataclass(frozen=True)
class Page:
    kind: str
    title: str
    scope: str
    answer: Answer
    sections: Sequence[Section]
    currency: str = ""
    about: Sequence[str] = ()
    """The studies' own notes."""
    warnings: Sequence[str] = ()
    """Warnings about the inputs, or about the model that solved them."""
    colours: Mapping[str, str] = field(default_factory=dict)
    """technology → colour, for a swatch in each table whose first column is headed "Technology"."""


def render(page: Page) -> str:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if isinstance(value, Markup) else _fit_to_publish(str(value)),
    )
    templates.tests["chart"] = lambda block: isinstance(block, Chart)
    templates.filters["image"] = _image
    with matplotlib.style.context(["default", _SVG_SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font|Matplotlib currently does not support")
        return templates.get_template("page.html").render(page=page, version=version("benders-nz"))


def _fit_to_publish(text: str) -> str:
    """Every text on a page passes through here."""
    return _UNSEEN.sub(lambda character: printable(character[0]), without_folders(text))


def _image(chart: Chart) -> str:
    """Embed a chart as an image. An SVG in an image shares no names or styles with the page, and can run no script."""
    svg, figure = io.BytesIO(), chart.draw()
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        # To place even an empty label, or to thin out no minor ticks, matplotlib would work out all the ticks again.
        if not axis.get_label_text():
            axis.set_label_coords(0.5, 0.5)
        axis.remove_overlapping_locs = not isinstance(axis.get_minor_locator(), NullLocator)
    # Unlike `savefig`, this does not draw the figure twice.
    FigureCanvasSVG(figure).print_svg(svg, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue().replace(b'</svg>', _SVG_FONT)).decode()}"
