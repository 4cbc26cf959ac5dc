"""Russian roulette for the rays of the fan.

Where a ray promises little, it survives only with a probability in proportion, and what it finds
from there on counts that much more. Nothing is cut off, so the sum has no bias. The constants here
shape the scatter and the time, not the expected level.
"""

import math

from cnossos_kernels.compiling import inline
from cnossos_kernels.lanes import Lanes, maximum
from cnossos_kernels.scene import Record, Settings


@inline
def fraction(number: float) -> float:
    return number - math.floor(number)


@inline
def rough_detour(rise_m: Lanes, distance_m: Lanes) -> Lanes:
    """About sqrt(rise² + distance²) - distance, for a rise of zero or more."""
    return rise_m * rise_m / (2 * distance_m + 0.6 * rise_m)


@inline
def screening_by(settings: Settings, top_u: Lanes, top_z: Lanes) -> Lanes:
    """The receiver's side of the path difference over a top, for sound from far beyond it."""
    return rough_detour(maximum(top_z - top_u * settings.effort.tune.elevation, 0), top_u)


@inline
def earned_survival(settings: Settings, leg: Record, screening_m: float, energy: float) -> float:
    """The probability of going on, for a ray with this free-field energy per radian ahead."""
    tune = settings.effort.tune
    loss = min(tune.open_loss + tune.loss_per_m * screening_m, tune.most_loss)
    return max((energy + 1e-30) * leg.energy_to_survival / loss, tune.floor)
