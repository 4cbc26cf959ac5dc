"""What each accuracy means, and the settings as kernels take them."""

import numpy as np

from cnossos_grid.engine.air import absorption_db_per_km
from cnossos_grid.site import Conditions
from cnossos_kernels.scene import Effort, Settings, Tune

EFFORTS = {
    "draft": Effort(rays=128, piece_per_distance=0.2, ray_share=1 / 200, path_count=40.0, tune=Tune()),
    "standard": Effort(rays=512, piece_per_distance=0.05, ray_share=1 / 2000, path_count=200.0, tune=Tune()),
    "reference": Effort(rays=2048, piece_per_distance=0.01, ray_share=0.0, path_count=0.0, tune=Tune()),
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
