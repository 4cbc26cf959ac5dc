"""Compiled path finding and attenuation: numbers and flat arrays in and out.

`receiver` is the way in. For each receiver, `points` and `lateral` list the paths from point
sources, and `lines` steers the search for those from line sources:

    search       fan, leg, mirror, catch, pieces    find paths, with a rough estimate of each
                 outlook, thinning, sampling        decide where the effort goes
    evaluation   route, profile, terrain, deck      lay a path out exactly and cut the scene
                 geometry, attenuation, path        the CNOSSOS-EU terms and band formulas
                 broadband                          those of RLS-90, RLS-19 and VBUS
    special      directivity, train_body, cover     the terms that most paths do without
                 log                                every path and term, for `explain`

`reweighting` makes new levels from the transmissions that `receiver` has kept.

This package is private to cnossos-grid; its names may change in any release.
"""
