"""The façade points of today and of a scenario, side by side."""

import numpy as np
import pandas as pd

from cnossos_grid.planning.gains.people import Moves, Pairing

KEPT, NEW, REMOVED = "kept", "new", "removed"


def facade_differences(pairing: Pairing, moves: Moves, relief_db: float) -> pd.DataFrame:
    """Today's points and then the new ones. The relieved are at their point of today."""
    today, scenario = pairing.today, pairing.scenario
    assert today.assessment is not None and scenario.assessment is not None
    was, now = today.assessment.points, scenario.assessment.points
    quantities = today.levels.quantities
    added = np.setdiff1d(np.arange(len(now)), pairing.point)
    place = ["x", "y", "building_id", "height", "storey"]
    table = pd.concat([was[place], now[place].iloc[added]], ignore_index=True)
    table["storey"] = table["storey"].astype(np.int64)
    if table["building_id"].dtype == object:  # a column of a file holds one type
        table["building_id"] = table["building_id"].astype(str)
    table["status"] = np.append(np.where(pairing.point < 0, REMOVED, KEPT), [NEW] * len(added))
    old, new = was.reindex(table.index), now.reindex(np.append(pairing.point, added))
    for name in quantities.indicators:
        table[f"{name}_old"], table[f"{name}_new"] = old[name], new[name].to_numpy()
        table[f"{name}_diff"] = table[f"{name}_new"] - table[f"{name}_old"]
    people = f"people_{quantities.reported[0]}"
    table["people_old"] = old[people].fillna(0)
    table["people_new"] = new[people].fillna(0).to_numpy()
    for name, sign in (("people_relieved", -1), ("people_burdened", 1)):
        counted = moves.people * (sign * moves.change_db >= relief_db)
        table[name] = np.bincount(moves.origin, counted, len(table)).astype(float)
    return table
