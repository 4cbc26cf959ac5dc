"""What each accuracy means, and the settings as kernels take them."""

import numpy as np

from cnossos_grid.engine.air import absorption_db_per_km
from cnossos_grid.site import Conditions
from cnossos_kernels.scene import Effort, Settings, Tune

EFFORTS = {
    "draft": Effort(256, 256, 1 / 30, 0.1, 40.0, Tune()),
    "standard": Effort(512, 512, 1 / 3000, 0.02, 250.0, Tune()),
    "reference": Effort(2048, 2048, 0.0, 0.01, 0.0, Tune()),
}


def kernel_settings(conditions: Conditions) -> Settings:
    air_db_per_km = absorption_db_per_km(
        conditions.temperature_c, conditions.humidity_percent, conditions.pressure_kpa
    )
    return Settings(
        air_decay_per_m=(air_db_per_km / 1000 * np.log(10) / 10).astype(np.float32),
        favourable=np.array(conditions.favourable, np.float64),
        max_distance_m=float(conditions.max_distance_m),
        reflection_order=int(conditions.reflection_order),
        effort=EFFORTS[conditions.accuracy],
    )
