"""A study's title, currency and notes: its own, and those that come with the bundled tables that it reads."""

from pathlib import Path

from benders_nz.files.text_files import bundled
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.inputs.table_files import locate

_MADE_UP = "This system is made up, and describes no real grid."
_SYSTEMS = {
    "nz2035": {
        "title": "New Zealand in 2035",
        "currency": "2018 NZ dollars",
        "notes": "The bundled New Zealand is Ferris and Philpott's system for 2035. Five inputs that our copy of their "
        "paper lacks are fitted to its results: geothermal availability and CO2, line losses, battery efficiency and "
        "the chance of a calm peak. The CO2 of gas with capture is assumed.",
    },
    "ring": {"title": "A made-up ring of regions", "notes": _MADE_UP},
    "minimal": {"title": "A small made-up system", "notes": _MADE_UP},
}
_TITLES_WITH_A_TREE = {"nz2035": "New Zealand over the decades"}
_NOTES = {
    ("years", "record"): "The 91 years' hydro factors are fitted to real inflows. Those are from the inputs of JADE, "
    "which the Electricity Authority (New Zealand) publishes on EMI under CC BY 4.0.",
    ("events", "calm_and_outage"): "The outage is made up.",
    ("tree", "futures_2050"): "The futures are made up, and are no forecast.",
}


def about(study: Study) -> dict[str, str]:
    """Return the study's title, currency and notes. Its own replace a bundled system's, but notes are joined."""
    settings = study.settings
    system = _bundled_name(study, "system") or ""
    words = about_system(system, has_tree=settings.has_tree)
    own = settings.model_dump(include={"title", "currency"}, exclude_none=True)
    of_tables = [note for (key, name), note in _NOTES.items() if _bundled_name(study, key) == name]
    given = settings.notes or ""
    added = [note for note in (words.get("notes", ""), *of_tables) if note not in given]
    notes = "\n\n".join(filter(None, [given, *added]))
    return words | own | ({"notes": notes} if notes else {})


def about_system(name: str, *, has_tree: bool) -> dict[str, str]:
    """Return the title, currency and notes that come with a bundled system."""
    title = _TITLES_WITH_A_TREE.get(name) if has_tree else None
    return _SYSTEMS.get(name, {}) | ({"title": title} if title else {})


def _bundled_name(study: Study, key: str) -> str | None:
    """The name of the bundled system or table that the key points to, or None if it is the user's own."""
    if (value := getattr(study.settings, key)) is None or key not in study.settings.model_fields_set:
        return value
    if (path := locate(key, value, (study.path or Path("study.toml")).parent)) is None:
        return None
    return next((name for name, own in bundled(key).items() if own.resolve() == path.resolve()), None)
