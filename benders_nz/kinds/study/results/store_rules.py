"""How a study assumes that its lakes are run, since that can decide the answer."""

from benders_nz.kinds.study.inputs.study import Plant, Study
from benders_nz.results.words import amount, capitalised, joined


def store_sentences(study: Study) -> list[str]:
    """The sentences cover stores that are not built too, since their rules decide whether they are."""
    stores, plants = study.stores, [x for x in study.system.plants if x.existing + x.potential > 0]
    endless = [plant for plant in plants if plant.kind == "pumped" and plant not in stores]
    sentences = _of_targets(study, stores) if stores else []
    if endless:
        names = joined(f"{plant.technology} in {plant.region}" for plant in endless)
        sentences.append(
            f"Pumped storage with no storage_gwh ({names}) never runs dry or fills: its pumping need match its output "
            "only on average over all the years."
        )
    return sentences


def _of_targets(study: Study, stores: list[Plant]) -> list[str]:
    settings = study.settings
    kinds = joined(dict.fromkeys("long batteries" if plant.kind == "battery" else "lakes" for plant in stores))
    subject, within = capitalised(kinds), "Within a season they are run with perfect foresight."
    if study.scenarios == 1 or (len(study.years.names) == 1 and not settings.storage_band_gwh):
        return [f"{subject} are run with perfect foresight of the one weather year, and end it as they began."]
    if not settings.storage_band_gwh:
        return [
            f"{subject} are run to fixed targets: each ends a season at the same level in every year, so a dry year "
            "cannot draw them lower.",
            within,
        ]
    foreseen = "the whole year" + " and of its events" * (settings.storage_foresight == "scenario")
    return [
        f"{subject} may end a season up to {amount(settings.storage_band_gwh)} GWh from their targets, and are run "
        f"with perfect foresight of {foreseen}.",
        "Each year ends as it began, so nothing is saved for another.",
    ]
