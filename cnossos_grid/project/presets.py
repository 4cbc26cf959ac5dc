"""National defaults, as changes to the defaults of the tables.

de: Umweltbundesamt, TEXTE 84/2021, section 2.1.3.
at: ÖAL 28, sections 3.4 and 6; the walls' reflection of 0.8 and the band rule are Tyrol's.
"""

PRESETS: dict[str, dict[str, dict[str, object]]] = {
    "eu": {},
    "de": {
        "weather": {"temperature": 10.0},
        "propagation": {"ground_g": 0.3},
        "exposure": {"band_rule": "rounded"},
    },
    "at": {
        "periods": {"hours": (13.0, 3.0, 8.0)},
        "weather": {"temperature": 10.0, "favourable": (1.0, 1.0, 1.0)},
        "propagation": {"ground_g": 0.8, "wall_absorption": 0.2, "hard_roads": True},
        "exposure": {"band_rule": "rounded"},
    },
}
