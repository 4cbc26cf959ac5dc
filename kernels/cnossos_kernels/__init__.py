"""Compiled path finding and attenuation: numbers and flat arrays in and out.

`receiver` is the way in. For each receiver, `points` lists the paths from point sources and
`lines` steers the search for those from line sources:

    search       fan, leg, mirror, catch, pieces    find paths, with a rough estimate of each
                 outlook, thinning, sampling        decide where the effort goes
    evaluation   route, profile, terrain            lay a path out exactly and cut the scene
                 geometry, attenuation, path        the CNOSSOS-EU terms and band formulas

`reweighting` makes new levels from the transmissions that `receiver` has kept.

This package is private to cnossos-grid; its names may change in any release.
"""
