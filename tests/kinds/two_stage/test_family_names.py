"""Names that are kept as numbers behave as the list of their spellings does."""

import numpy as np
import pytest

from benders_nz.kinds.two_stage.family_names import Family, FamilyNames

TIMES = ["dawn", "noon", "dusk", "night"]
FAMILIES = {
    Family("size"): "size[{}]",
    Family("output", ("wind", "north")): "output[wind, north, {}]",
    Family("output", ("coal, old",)): "output['coal, old', {}]",
}


def drawn(random):
    """Some of all the names, with their families numbered in any order, and their spellings."""
    families = [list(FAMILIES)[number] for number in random.permutation(len(FAMILIES))]
    chosen = random.permutation(len(FAMILIES) * (len(TIMES) + 1))[: random.integers(16)]
    family, step = np.divmod(np.sort(chosen) if random.random() < 0.5 else chosen, len(TIMES) + 1)
    spelt = [FAMILIES[families[f]].format(["", *TIMES][s]) for f, s in zip(family, step, strict=True)]
    spelt = [name.replace(", ]", "]").replace("[]", "") for name in spelt]
    return FamilyNames.of(families, TIMES, family, step - 1), spelt


@pytest.mark.parametrize("seed", range(30))
def test_spelling_finding_joining_and_taking(seed):
    random = np.random.default_rng(seed)
    (one, first), (other, second) = drawn(random), drawn(random)
    assert list(one) == first and one[-2:] == first[-2:]
    assert one.places_of(other).tolist() == [first.index(name) if name in first else -1 for name in second]
    assert list(one.union(other)) == list(dict.fromkeys(first + second))
    assert list(one.take(one.where("size".__eq__))) == [name for name in first if name.startswith("size")]
