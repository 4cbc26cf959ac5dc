"""From band energies to the indicators of Directive 2002/49/EC, Annex I."""

import numpy as np
from numpy.typing import NDArray

from cnossos_grid.bands import A_WEIGHTING, PERIOD_PENALTY_DB, PERIODS

PERIOD_INDICATORS = tuple(f"L{period}" for period in PERIODS)
INDICATORS = (*PERIOD_INDICATORS, "Lden")


def decibels(energy: NDArray[np.floating]) -> NDArray[np.float32]:
    """Silence, which is zero energy, becomes NaN."""
    return (10 * np.log10(np.where(energy > 0, energy, np.nan))).astype(np.float32)


def indicator_levels(
    energy: NDArray[np.floating], hours: tuple[float, float, float]
) -> dict[str, NDArray[np.float32]]:
    """The four A-weighted levels per receiver, from unweighted energy (receiver, period, band)."""
    # Sums term by term, since a matrix product's last bit can depend on the receiver's position
    # in the array.
    by_period = np.zeros(energy.shape[:2])
    for band, weight in enumerate(A_WEIGHTING):
        by_period += weight * energy[:, :, band]
    whole_day = np.zeros(len(energy))
    for period, weight in enumerate(np.divide(hours, 24) * 10 ** (PERIOD_PENALTY_DB / 10)):
        whole_day += weight * by_period[:, period]
    energies = (*by_period.T, whole_day)
    return {name: decibels(values) for name, values in zip(INDICATORS, energies, strict=True)}
