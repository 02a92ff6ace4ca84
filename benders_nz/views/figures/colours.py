"""Colours. A technology has the same one in every figure of a system."""

import re
from collections.abc import Iterable, Mapping
from itertools import product

import numpy as np
from matplotlib.colors import to_hex, to_rgb
from numpy.typing import NDArray

INK = "#1f2933"
MUTED = "#7b8794"
FAINT = "#e4e7eb"
ACCENT = "#1c5d99"
ALARM = "#c1121f"
"""For lost load, and for a limit that is exceeded. No technology has it."""
LINES = "#829ab1"
"""For what is built of transmission."""
SERIES = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#332288", "#999999")
"""For what is not a technology: regions, studies, parts of the cost."""

# Shades of a hue differ in lightness, which every kind of colour vision sees.
_SHADES_BY_KIND = {
    "battery": ("#6a3d9a", "#b47cc7", "#dcc3ec"),
    "pumped": ("#b83b8f", "#7f8fd9"),
    "demand_response": ("#f4a6b7", "#fbdbe2"),
}
_SHADES_BY_WORD = {
    "ccs|capture": ("#a5ab52",),
    "wind|offshore|onshore": ("#2a9d8f", "#9adbc9", "#125c54"),
    r"solar|photov|\bpv\b": ("#f7cf3d", "#fbe9a0", "#c99a06"),
    r"hydro(?!gen)|water|river|\bdam\b|\bror\b": ("#74b9e7", "#1f6fb5", "#c3e1f5"),
    "geot": ("#e0782f", "#f3b385"),
    "coal|lignite": ("#2b2b2b", "#5c4a42"),
    r"diesel|\boil\b": ("#5e3c1e", "#96673a"),
    "gas|cgt": ("#75787b", "#bdbfc1", "#4a4d50"),
    "nuclear": ("#882255",),
    "bio|wood|waste": ("#4c7a1f", "#b5d67a"),
}
_SPARE = (*SERIES, "#44aa99", "#ddcc77", "#882255", "#999933", "#cc6677", "#117733", "#aa4499", "#bbccee")
_EASY_TO_TELL = 0.13
# Linear RGB as it is seen with full colour vision, and without green or red cones, which merges those two channels.
_VISIONS = np.array(
    [np.eye(3), [[0.29, 0.71, 0], [0.29, 0.71, 0], [0, 0, 1]], [[0.11, 0.89, 0], [0.11, 0.89, 0], [0, 0, 1]]]
)
_GAMMA = 2.2


def carrier_colours(carriers: Iterable[str]) -> dict[str, str]:
    """Give a colour to each of a network's carriers, going by its name."""
    kinds = {name: "battery" if "batter" in name.lower() else "" for name in sorted(carriers)}
    return distinct_colours({name: natural_shades(name, kind) for name, kind in kinds.items()})


def distinct_colours(shades: Mapping[str, tuple[str, ...]]) -> dict[str, str]:
    colours: dict[str, str] = {}
    for name, own in shades.items():
        if free := [shade for shade in own if shade not in colours.values()]:
            colours[name] = free[0]
    for name in [name for name in shades if name not in colours]:
        colours[name] = _furthest_from(colours.values())
    return colours


def series_colours(names: Iterable[str]) -> dict[str, str]:
    """Give a colour to each of any number of things that are not technologies."""
    colours: dict[str, str] = {}
    for place, name in enumerate(dict.fromkeys(names)):
        colours[name] = SERIES[place] if place < len(SERIES) else _furthest_from(colours.values())
    return colours


def natural_shades(name: str, kind: str) -> tuple[str, ...]:
    if kind in _SHADES_BY_KIND:
        return _SHADES_BY_KIND[kind]
    words = re.sub(r"[\W\d_]+", " ", name.lower())
    return next((shades for word, shades in _SHADES_BY_WORD.items() if re.search(word, words)), ())


def _furthest_from(taken: Iterable[str]) -> str:
    """The colour whose nearest neighbour, to the eye that confuses them most, is furthest away.

    It is one of the spare colours while any of those is easy to tell from the rest.
    """
    others = _as_seen(np.array([to_rgb(colour) for colour in (*taken, ALARM, INK, "white")]))
    for candidates in (
        np.array(list(map(to_rgb, _SPARE))),
        np.array(list(product(np.linspace(0.15, 0.85, 8), repeat=3))),
    ):
        distances = np.linalg.norm(_as_seen(candidates)[:, :, None] - others[:, None], axis=-1).min(axis=(0, 2))
        if distances.max() >= _EASY_TO_TELL:
            break
    return to_hex(tuple(candidates[distances.argmax()]))


def _as_seen(colours: NDArray[np.float64]) -> NDArray[np.float64]:
    """Simulate each kind of colour vision. The shape goes from (colours, RGB) to (visions, colours, RGB)."""
    return (colours**_GAMMA @ _VISIONS.transpose(0, 2, 1)) ** (1 / _GAMMA)
