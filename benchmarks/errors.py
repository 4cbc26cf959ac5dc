"""How far levels are from the reference, and the reference from its limit."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

import cnossos_grid
from benchmarks.scenes import Project, changed
from cnossos_grid.engine.settings import EFFORTS
from cnossos_grid.levels import INDICATORS


def levels(project: Project, accuracy: str) -> np.ndarray:
    """(indicator, receiver)."""
    settings = changed(project, propagation={"accuracy": accuracy}, run={"check_error": False})
    dataset = cnossos_grid.run(settings)
    return np.array([dataset[name] for name in INDICATORS if name in dataset], dtype=float)


def deviation(ours: np.ndarray, exact: np.ndarray) -> list[str]:
    """The mean, the 95 % and 99 % bounds and the largest; each for its worst indicator."""
    if (np.isnan(ours) != np.isnan(exact)).any():
        raise ValueError("a receiver is silent at one accuracy only")
    difference = ours - exact
    means = np.nanmean(difference, axis=1)
    bounds = np.nanquantile(np.abs(difference), [0.95, 0.99, 1], axis=1).max(axis=1)
    return [f"{means[np.abs(means).argmax()]:+.3f}", *(f"{bound:.2f}" for bound in bounds)]


@contextmanager
def finer_reference(times: int) -> Iterator[None]:
    """Give `reference` that many times the rays and the pieces."""
    usual = EFFORTS["reference"]
    EFFORTS["reference"] = usual._replace(
        fewest_rays=usual.fewest_rays * times,
        most_rays=usual.most_rays * times,
        usual_rays=usual.usual_rays * times,
        scatter=usual.scatter / times,
        fewest_pieces=usual.fewest_pieces * times,
        piece_per_distance=usual.piece_per_distance / times,
    )
    try:
        yield
    finally:
        EFFORTS["reference"] = usual
