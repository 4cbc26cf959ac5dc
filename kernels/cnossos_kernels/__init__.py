"""Compiled path finding and attenuation: numbers and flat arrays in and out.

For one receiver, `receiver` runs the stages in order:

    fan, outlook    find the paths from line sources, with a rough estimate of each
    sampling        choose which of them to evaluate, and with what weight
    route, profile  lay each chosen path out exactly, and cut the scene along it
    geometry        hulls, mean planes and path differences of the profile
    attenuation     the CNOSSOS-EU band formulas

This package is private to cnossos-grid; its names may change in any release.
"""
