"""What each accuracy means, and the settings as kernels take them."""

import math

import numpy as np

from cnossos_grid.engine.air import absorption_db_per_km
from cnossos_grid.site import Conditions
from cnossos_kernels.scene import Effort, Settings

EFFORTS = {
    "draft": Effort(
        pilot_rays=8,
        usual_rays=48,
        fewest_rays=32,
        most_rays=256,
        ray_share=1 / 70,
        scatter=0.12,
        fewest_pieces=40,
        piece_per_distance=0.1,
        path_count=20.0,
        surprise=0.2,
    ),
    "standard": Effort(
        pilot_rays=16,
        usual_rays=165,
        fewest_rays=64,
        most_rays=1024,
        ray_share=1 / 600,
        scatter=0.03,
        fewest_pieces=200,
        piece_per_distance=0.02,
        path_count=115.0,
        surprise=0.04,
    ),
    "reference": Effort(
        pilot_rays=384,
        usual_rays=1024,
        fewest_rays=1024,
        most_rays=32768,
        ray_share=0.0,
        scatter=0.003,
        fewest_pieces=8000,
        piece_per_distance=0.01,
        path_count=math.inf,
        surprise=0.0,
    ),
}


def kernel_settings(conditions: Conditions) -> Settings:
    air_db_per_km = absorption_db_per_km(
        conditions.temperature_c, conditions.humidity_percent, conditions.pressure_kpa
    )
    return Settings(
        air_decay_per_m=(air_db_per_km / 1000 * np.log(10) / 10).astype(np.float32),
        favourable=np.array(conditions.favourable, np.float64),
        is_ever_favourable=any(conditions.favourable),
        max_distance_m=float(conditions.max_distance_m),
        reflection_order=int(conditions.reflection_order),
        effort=EFFORTS[conditions.accuracy],
    )
