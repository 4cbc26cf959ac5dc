"""A district's total, shared among the parts of buildings in it: ÖAL 28:2021, (53) to (56)."""

from dataclasses import dataclass

import numpy as np
import shapely

from cnossos_grid.arrays import Flags, Floats, Rows
from cnossos_grid.geometry.groups import connected
from cnossos_grid.layers.buildings.overlaps import Shared
from cnossos_grid.layers.districts import Districts
from cnossos_grid.site import Buildings

_NOBODY = 1e-6
_SHIFT_COST = 1e-3  # against 1 for a person by whom a total is missed


@dataclass(frozen=True)
class Parts:
    """Buildings cut at the borders of districts. Every row of the layer has at least one part."""

    row: Rows
    district: Rows  # the number of districts for none
    footprint: Floats  # its share of the building's footprint
    unshared: Floats  # its share of the building's volume, less what other buildings count

    def by_row(self, values: Floats) -> Floats:
        return np.bincount(self.row, values).astype(float)

    def shares(self, values: Floats) -> Floats:
        """Each part's share of its building's sum; by footprint where that is zero."""
        sums = self.by_row(values)[self.row]
        return np.divide(values, sums, out=self.footprint.copy(), where=sums > 0)

    def covered(self, among: Flags) -> Floats:
        """The share of each building's footprint that lies in those districts."""
        return self.by_row(self.footprint * among[self.district])

    def estimated(self, estimate: Floats, covered: Floats) -> Floats:
        """Each part's share of its building's `estimate`, for the parts outside the census."""
        return (estimate * is_mostly_outside(covered))[self.row] * self.unshared


def is_mostly_outside(covered: Floats) -> Flags:
    """A building that is mostly in the census has all its people there."""
    return covered < 0.5 - 1e-6


def cut_into_parts(
    buildings: Buildings, shared: Shared, districts: Districts, middle: Rows, has_total: Flags
) -> Parts:
    """A building that reaches into no district with a total stays whole, where its `middle` is."""
    count, places = len(middle), len(has_total)
    row, district, part_m2 = np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0)
    if has_total.any():
        building, district, part_m2 = districts.divide(buildings.footprints)
        row = buildings.feature[building]
    is_cut = np.bincount(row, has_total[district], count) > 0
    whole, keep = np.flatnonzero(~is_cut), is_cut[row]
    ground_m2 = np.ones(count)
    ground_m2[buildings.feature] = shapely.area(buildings.footprints)
    key = np.append(row[keep] * places + district[keep], whole * places + middle[whole])
    part_m2 = np.append(part_m2[keep], ground_m2[whole])[np.argsort(key)]
    key = np.sort(key)
    row, district = np.divmod(key, places)

    piece, its_district, piece_m2 = districts.divide(shared.shapes)
    its_row = shared.row[piece]
    its_key = its_row * places + np.where(is_cut[its_row], its_district, middle[its_row])
    part = np.searchsorted(key, its_key).clip(max=len(key) - 1)
    shared_m2 = piece_m2 * shared.height_share[piece] * (key[part] == its_key)
    unshared_m2 = part_m2 - np.bincount(part, shared_m2, len(key))
    sum_m2 = np.bincount(row, part_m2)[row]
    unshared = unshared_m2 / sum_m2
    return Parts(row, district, part_m2 / sum_m2, np.where(unshared > 1e-6, unshared, 0))


def share_totals(
    parts: Parts, stated: Floats, totals: Floats, volume_m3: Floats
) -> tuple[Floats, Floats]:
    """Each part's count, NaN where nothing gives one; and the remainder of each district's total.

    `stated` has the buildings' own figures. The others share what those leave, by volume.
    """
    district, is_open = parts.district, np.isnan(stated[parts.row])
    open_m3 = _open_m3(parts, stated, volume_m3)
    room_m3 = np.bincount(district, open_m3, len(totals))
    counts = _balanced(parts, np.nan_to_num(stated), totals, has_room=room_m3 > 0)
    left = totals - np.bincount(district, counts, len(totals))
    per_m3 = np.maximum(left, 0) / np.where(room_m3 > 0, room_m3, np.inf)
    counts = np.where(is_open, per_m3[district] * open_m3, counts)
    return counts, np.nan_to_num(np.where(room_m3 > 0, np.minimum(left, 0), left))


def shifted_with(
    parts: Parts, stated: Floats, totals: Floats, volume_m3: Floats, among: Flags
) -> Flags:
    """The buildings in districts whose shifts may depend on what lies beyond those `among`.

    Shifts pass from one district to the next through the buildings that lie in both.
    """
    if not among.any():
        return among
    has_room = np.bincount(parts.district, _open_m3(parts, stated, volume_m3), len(totals)) > 0
    _, _, misfits, moves = _by_footprint(parts, np.nan_to_num(stated), totals, has_room)
    moves &= ~np.isnan(totals[parts.district])
    row, district = parts.row[moves], parts.district[moves]
    shares = np.flatnonzero(np.diff(row) == 0)
    chain = connected(len(totals), district[shares], district[shares + 1])
    cut_off = np.intersect1d(chain[district[among[row]]], chain[misfits])
    return parts.covered(np.isin(chain, cut_off)) > 0


def _open_m3(parts: Parts, stated: Floats, volume_m3: Floats) -> Floats:
    return np.asarray(volume_m3[parts.row] * parts.unshared * np.isnan(stated[parts.row]))


def _by_footprint(
    parts: Parts, stated: Floats, totals: Floats, has_room: Flags
) -> tuple[Floats, Floats, Flags, Flags]:
    """Each part's count, each district's remainder and misfit, and the parts that may shift."""
    counts = stated[parts.row] * parts.footprint
    left = totals - np.bincount(parts.district, counts, len(totals))
    # A district that has other buildings for its remainder need not be filled.
    misfits = (left < -_NOBODY) | ((left > _NOBODY) & ~has_room)
    return counts, left, misfits, (np.bincount(parts.row)[parts.row] > 1) & (counts > 0)


def _balanced(parts: Parts, stated: Floats, totals: Floats, has_room: Flags) -> Floats:
    """Stated figures by part: by footprint, but with the least shift that makes the totals fit.

    A census may put all of a building's people in the cell of its door. By footprint alone, that
    cell would have people left over, who would count twice.
    """
    counts, left, misfits, moves = _by_footprint(parts, stated, totals, has_room)
    if not misfits[parts.district[moves]].any():
        return counts
    from scipy import optimize, sparse  # slow to load, and seldom needed

    places, place = np.unique(parts.district[moves], return_inverse=True)
    row = np.unique(parts.row[moves], return_inverse=True)[1]
    size, has_total = len(row), ~np.isnan(left[places])
    of_row, of_place = (sparse.csr_array((np.ones(size), (i, range(size)))) for i in (row, place))
    # The unknowns: what each part gains and loses, and each district's shortfall and excess.
    each = sparse.eye_array(len(places))
    sums = sparse.block_array([[of_row, -of_row, None, None], [of_place, -of_place, each, -each]])
    costs = [np.full(2 * size, _SHIFT_COST), has_total & ~has_room[places], has_total]
    most = [np.where(has_total[place], np.inf, 0), counts[moves], np.full(2 * len(places), np.inf)]
    solution = optimize.linprog(
        np.concatenate(costs),
        A_eq=sums,
        b_eq=np.append(np.zeros(row.max() + 1), np.nan_to_num(left[places])),
        bounds=np.column_stack([np.zeros(sums.shape[1]), np.concatenate(most)]),
    )
    assert solution.success, solution.message  # no shift at all is always feasible
    counts[moves] += solution.x[:size] - solution.x[size : 2 * size]
    return np.maximum(counts, 0)
