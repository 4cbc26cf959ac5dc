"""From energies to the dataset, with energies that can be worked by hand."""

import numpy as np
import pyproj
import pytest

from cnossos_grid.levels import Layout, Levels, Quantities, build_dataset
from cnossos_grid.site import Receivers

ONE_RECEIVER = Layout(None, Receivers(np.zeros(1), np.zeros(1), np.full(1, 4.0)), 320)


def tone(day_db, evening_db, night_db, band=4):
    energy = np.zeros((1, 3, 8), dtype=np.float32)
    energy[0, :, band] = 10 ** (np.array([day_db, evening_db, night_db]) / 10)
    return energy


def levels(hours=(12, 4, 8), **by_kind):
    collected = Levels(ONE_RECEIVER, Quantities(tuple(by_kind), hours, bands=True))
    collected.add(np.array([0]), by_kind)
    return build_dataset(collected, pyproj.CRS(25832)).isel(receiver=0)


@pytest.mark.parametrize(
    ("periods_db", "hours", "lden_db"),
    [
        ((60, 55, 50), (12, 4, 8), 60.0),  # the penalties make the periods equal
        ((60, 60, 60), (12, 4, 8), 66.395),  # 10 lg((12 + 4 × 3.162 + 80) / 24) = 6.395
        ((60, 60, 60), (13, 3, 8), 66.305),
        ((-np.inf, -np.inf, 50), (12, 4, 8), 55.229),  # 60 + 10 lg(8 / 24)
    ],
)
def test_lden(periods_db, hours, lden_db):
    assert levels(hours, road=tone(*periods_db)).Lden.item() == pytest.approx(lden_db, abs=1e-3)


def test_indicators_are_a_weighted_and_bands_are_not():
    result = levels(road=tone(70, 60, 50, band=0))
    assert result.Levening.item() == pytest.approx(60 - 26.2, abs=1e-4)
    assert result.Levening_bands.sel(band=63).item() == pytest.approx(60, abs=1e-4)
    assert np.isnan(result.Levening_bands.sel(band=125))


def test_kinds_add_up_and_silence_is_nan():
    result = levels(road=tone(60, 50, -np.inf), industry=tone(60, -np.inf, -np.inf))
    assert result.Lday.item() == pytest.approx(63.010, abs=1e-3)
    assert result.Lday_road.item() == result.Lday_industry.item() == pytest.approx(60)
    assert result.Levening.item() == pytest.approx(50)
    assert np.isnan(result.Levening_industry)
    assert np.isnan(result.Lnight)


@pytest.mark.parametrize("broken", [np.nan, np.inf, -1])
def test_a_failed_computation_never_passes_for_silence(broken):
    energy = tone(60, 60, 60)
    energy[0, 1, 2] = broken
    with pytest.raises(RuntimeError, match="impossible energies"):
        levels(road=energy)
