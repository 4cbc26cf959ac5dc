"""Choose which pieces to evaluate.

Each piece is chosen with a probability in proportion to its estimate and weighted by the inverse,
so a poor estimate adds scatter but no bias. Choosing at even steps through the running sum, with
like pieces together, makes most of that scatter cancel.
"""

import math

from cnossos_kernels.compiling import inline, kernel
from cnossos_kernels.scene import PERIOD_COUNT, Record, Records
from cnossos_kernels.workspace import STRATA, Search


@inline
def expected_energy(tally: Record) -> float:
    """The loudness that thinning is measured against.

    Where a period is dominated by sources that are quiet overall, it is their loudness, so that
    the night is as exact as the day.
    """
    energy = tally.estimate
    for period in range(PERIOD_COUNT):
        if tally.period_emphasis[period] > 0:
            energy = min(energy, tally.period_estimate[period] ** 2 / tally.period_emphasis[period])
    return energy


@kernel
def choose_pieces(
    sources: Records, search: Search, tally: Record, path_count: float, lot: float
) -> None:
    """Reduce the pieces to about path_count, keeping their order."""
    for stratum in range(STRATA):
        search.strata[stratum] = 0.0
    for number in range(tally.pieces):
        piece = search.pieces[number]
        share = 0.0
        for period in range(PERIOD_COUNT):
            if tally.period_estimate[period] > 0:
                emphasis = sources[piece.source].period_share[period]
                share = max(share, emphasis / tally.period_estimate[period])
        deserved = piece.estimate * share * path_count
        piece.estimate = min(deserved, 1.0)  # now the probability
        piece.parts = min(piece.parts, math.ceil(deserved))
        search.strata[piece.stratum] += piece.estimate
    running = lot
    for stratum in range(STRATA):
        running, search.strata[stratum] = running + search.strata[stratum], running
    kept = 0
    for number in range(tally.pieces):
        piece = search.pieces[number]
        before = search.strata[piece.stratum]
        search.strata[piece.stratum] += piece.estimate
        if math.floor(search.strata[piece.stratum]) > math.floor(before):
            piece.weight_m /= piece.estimate
            search.pieces[kept] = piece
            kept += 1
    tally.pieces = kept
