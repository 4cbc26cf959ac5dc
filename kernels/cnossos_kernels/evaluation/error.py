"""The estimated error of a receiver's rounds of sampling, and the error that it may have.

Values per period are held in the first lanes of a vector. A round has two sources of error: which
rays were traced and how far, and which of the paths that they found were evaluated.
"""

import math

from cnossos_kernels.compiler.options import inline, kernel
from cnossos_kernels.scene.search_space import STRATA, Search
from cnossos_kernels.scene.tables import Record, Settings
from cnossos_kernels.search.sampling import expected_energy
from cnossos_kernels.simd.lanes import (
    WIDTH,
    Lanes,
    add_to,
    largest,
    load,
    maximum,
    splat,
    store,
    total,
    where,
)
from cnossos_kernels.sizes import SECTORS

# A source kind counts as faint only if it is this many standard errors under the threshold.
_FAINT_MARGIN = 3.0
# The share of the allowed error of the total that a faint kind may use.
_FAINT_SHARE = 0.5
# Between that of steps, 1/24, and that of rays that are thinned at random, 1/6.
VARIANCE_PER_ROUGHNESS = 0.1
# Earlier rounds may show that roughness misjudges a receiver, but only within these factors.
_LEAST_CORRECTION, _MOST_CORRECTION = 0.15, 1.3
# A fan that has found only n pieces is taken to have this over n² of variance that it cannot see.
_UNSEEN_VARIANCE = 0.2
# The allowed variance grows as this power of the work done, which spares the costliest receivers.
_LENIENCE_POWER = 0.45
_TINY = 1e-30
USUAL_RATIO = 0.13  # of energy to estimate, which leaves out the divergence at 1 m


@kernel
def forget_rounds(rounds: Record) -> None:
    rounds.size = rounds.weight = rounds.expected = rounds.pieces = 0.0
    rounds.seen_variance = rounds.foreseen_variance = 0.0
    for sums in (rounds.energy, rounds.search_variance, rounds.choice_variance):
        store(sums, 0, splat(0.0))
    store(rounds.exact, 0, splat(0.0))
    store(rounds.residuals, 0, splat(0.0))
    for stratum in range(STRATA):
        store(rounds.last_ratio, stratum * WIDTH, splat(USUAL_RATIO))
    for sector in range(SECTORS):
        rounds.by_sector[sector] = 0.0


@inline
def note_piece(rounds: Record, piece: Record, energy: Lanes, share: Lanes) -> None:
    """Note by how much a piece's estimate has missed, beyond the miss of the last one like it.

    What like pieces have in common makes no error, as they are chosen at even steps.
    """
    place = piece.stratum * WIDTH
    residual = (energy - load(rounds.last_ratio, place) * piece.estimate) * share
    store(rounds.last_ratio, place, energy / maximum(piece.estimate, _TINY))
    add_to(rounds.exact, energy * share)
    add_to(rounds.residuals, residual * residual * (0.5 - 0.5 * piece.chance))


@inline
def _compare_with_earlier(rounds: Record, search: Search, of_search: float, weight: float) -> None:
    """Rounds are independent, so their differences by sector show the search's true variance."""
    squares = summed = 0.0
    for sector in range(SECTORS):
        earlier, now = rounds.by_sector[sector] / rounds.weight, search.sectors[sector].found
        squares, summed = squares + (now - earlier) ** 2, summed + (now + earlier) / 2
        rounds.by_sector[sector] += weight * now
    if rounds.weight > 0 and summed > 0:
        rounds.seen_variance += squares / summed**2
        rounds.foreseen_variance += of_search + largest(load(rounds.search_variance, 0))


@kernel
def end_round(rounds: Record, search: Search, tally: Record, size: float, weight: float) -> None:
    """Add the round to the mean. Variances are kept relative to the energy so far."""
    exact, before = load(rounds.exact, 0), load(rounds.energy, 0)
    of_choice = load(rounds.residuals, 0) / maximum(exact * exact, _TINY)
    of_search = VARIANCE_PER_ROUGHNESS * load(tally.roughness, 0)
    _compare_with_earlier(rounds, search, largest(of_search), weight)
    energy = before + exact * tally.estimate
    old, new = before / maximum(energy, _TINY), exact * tally.estimate / maximum(energy, _TINY)
    for sums, added in ((rounds.search_variance, of_search), (rounds.choice_variance, of_choice)):
        store(sums, 0, load(sums, 0) * old * old + added * new * new)
    store(rounds.energy, 0, energy)
    store(rounds.exact, 0, splat(0.0))
    store(rounds.residuals, 0, splat(0.0))
    rounds.size, rounds.weight = rounds.size + size, rounds.weight + weight
    rounds.pieces += tally.pieces
    rounds.expected += weight * expected_energy(tally)


@kernel
def relative_variances(rounds: Record) -> tuple[float, float]:
    """Of the search and of the choice, each in its worst period."""
    of_search = largest(load(rounds.search_variance, 0)) * 1.0
    if rounds.foreseen_variance > 0:
        borne_out = rounds.seen_variance / rounds.foreseen_variance
        of_search *= min(_LEAST_CORRECTION + (1 - _LEAST_CORRECTION) * borne_out, _MOST_CORRECTION)
    return of_search, largest(load(rounds.choice_variance, 0)) * 1.0


@inline
def _allowed_error(settings: Settings, rounds: Record, receiver: Record) -> float:
    """That of the accuracy, or more for a faint kind of source beside a louder one."""
    effort, energy = settings.effort, load(rounds.energy, 0) / rounds.weight
    share = largest(where(energy > 0, energy / (energy + load(receiver.masking, 0)), 0))
    if share == 0:
        return effort.error
    under_threshold = -math.log(total(energy * load(settings.faint_weights, 0)))
    error = min(under_threshold / _FAINT_MARGIN, _FAINT_SHARE * effort.error / share)
    return max(min(error, effort.faint_error), effort.error)


@kernel
def variance_over_allowed(settings: Settings, rounds: Record, receiver: Record) -> float:
    of_search, of_choice = relative_variances(rounds)
    variance = of_search + of_choice + _UNSEEN_VARIANCE / (rounds.pieces + 1) ** 2
    allowed = _allowed_error(settings, rounds, receiver) ** 2 * rounds.size**_LENIENCE_POWER
    return variance / allowed
