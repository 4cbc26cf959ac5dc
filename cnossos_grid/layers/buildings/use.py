"""Which buildings are homes, schools and hospitals."""

import numpy as np

from cnossos_grid.arrays import Flags, Floats, Rows
from cnossos_grid.features.layer import Layer, listing
from cnossos_grid.features.words import NO
from cnossos_grid.findings import Findings
from cnossos_grid.layers.buildings.use_words import (
    HOSPITAL,
    NOT_STATED,
    OTHER,
    RESIDENTIAL,
    SCHOOL,
    UNKNOWN,
    USES,
    use_of,
)
from cnossos_grid.layers.population import DWELLINGS, FLOOR_AREA, PEOPLE, read_counts


def stated_use(layer: Layer) -> Rows:
    """One of USES by its number, NOT_STATED or UNKNOWN."""
    distinct, which = np.unique(layer.texts(["use"]), return_inverse=True)
    use = np.array([use_of(word) for word in distinct.tolist()], np.int64)[which]
    use[(use < 0) & np.isin(layer.keys(["residential"]), NO)] = OTHER
    for code in (RESIDENTIAL, SCHOOL, HOSPITAL):
        use[layer.flags([USES[code]])] = code
    return layer.overridden("use", use)


def read_use(layer: Layer, stated: Rows, own: Floats, has_total: Flags, estimate: Floats) -> Rows:
    """`own` has each building's counts, and `estimate` the people that its size would hold."""
    use, words, is_lived_in = stated.copy(), layer.texts(["use"]), (own > 0).any(axis=0)
    is_unknown, is_unstated = use == UNKNOWN, use == NOT_STATED

    # Where other buildings have their counts, one without is taken for a garage or an office.
    has_no_count = np.isnan(own).all(axis=0)
    is_home = is_unstated & has_no_count
    if (is_home & ~has_total).any() and (is_lived_in.any() or _is_lived_in_elsewhere(layer)):
        is_home &= has_total
    use[use < 0] = np.where(is_lived_in | is_home, RESIDENTIAL, OTHER)[use < 0]
    layer.report("defaults", is_home & layer.in_use, "no `use`, so it is residential")

    column, remedy = layer.headings(["use"]), f"Use {', '.join(USES[1:])} or other"
    is_empty = is_unknown & ~is_lived_in & layer.in_use
    layer.report(
        "warnings",
        is_empty,
        f"{column} is unknown, so they have no people: {listing(words[is_empty])}. As homes they "
        f"would hold about {_people(estimate[is_empty])}",
        f"{remedy}; a table joined on your word can supply it.",
    )
    layer.report(
        "defaults",
        is_unknown & is_lived_in,
        f"{column} is unknown, but they have people or dwellings, so they are residential",
    )
    is_uncounted = is_unstated & has_no_count & ~is_home & layer.in_use
    is_large, what = estimate >= 1, "no `use` or `population`, so they have no people"
    layer.report("defaults", is_uncounted & ~is_large, what)
    layer.report(
        "warnings",
        is_uncounted & is_large,
        f"{what}. As homes they would hold about {_people(estimate[is_uncounted & is_large])}",
        "Give their `use`, or a `population` of 0.",
    )
    is_left_out = (use != RESIDENTIAL) & (own[:2] > 0).any(axis=0)
    layer.report(
        "warnings",
        is_left_out,
        "only residential buildings have people and dwellings, so those given are left out: "
        f"{np.nansum(own[0, is_left_out]):,.0f} people and {np.nansum(own[1, is_left_out]):,.0f} "
        "dwellings",
        "Correct `use` if people do live there.",
    )
    return use


def _is_lived_in_elsewhere(layer: Layer) -> bool:
    """Whether a building outside the layer's window has a count."""
    # A city model does not say what it has left out, so any row of a table may be of the unread.
    tables = layer.joined if layer.window is not None and not layer.window.excerpts else []
    if any((read_counts(table.copy(Findings())) > 0).any() for table in tables):
        return True
    return layer.has_far_dwellings or layer.holds_in_file(
        [*PEOPLE, *DWELLINGS, *FLOOR_AREA], lambda each: read_counts(each) > 0
    )


def _people(estimate: Floats) -> str:
    people = np.nansum(estimate)
    return f"{people:,.{int(people < 10)}f} people"
