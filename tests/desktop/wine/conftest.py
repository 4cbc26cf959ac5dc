"""This checkout's code under Wine, which `scripts/test-desktop wine` sets up."""

import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path

import pytest

from tests.desktop.wine.launching import DRIVE_C, HOME, Wine


@pytest.fixture(scope="session")
def wine() -> Wine:
    if not (DRIVE_C / "python" / ".installed").is_file():
        pytest.fail(f"no Windows Python in {HOME}; run scripts/test-desktop wine", pytrace=False)
    return Wine()


@pytest.fixture
def work(wine: Wine) -> Iterator[Path]:
    """An empty folder with a short name on drive C:."""
    folder = DRIVE_C / "work" / uuid.uuid4().hex[:8]
    folder.mkdir(parents=True)
    yield folder
    shutil.rmtree(folder)
