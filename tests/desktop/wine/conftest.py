"""This checkout's code under Wine, which `scripts/test-desktop wine` sets up."""

import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath

import pytest

from tests.desktop.wine.launching import DRIVE_C, HOME, Wine, services_running


@pytest.fixture(scope="session")
def wine() -> Iterator[Wine]:
    if not (DRIVE_C / "python" / ".installed").is_file():
        pytest.fail(f"no Windows Python in {HOME}; run scripts/test-desktop wine", pytrace=False)
    with services_running():
        yield Wine()


@pytest.fixture
def work(wine: Wine) -> Iterator[Path]:
    """An empty folder with a short name on drive C:."""
    folder = DRIVE_C / "work" / uuid.uuid4().hex[:8]
    folder.mkdir(parents=True)
    yield folder
    shutil.rmtree(folder)


@pytest.fixture
def share(work: Path) -> Iterator[PureWindowsPath]:
    """The folder `work` as a share. Wine finds it by a link, and uses no network."""
    link = HOME / "prefix/dosdevices/unc/server" / work.name
    link.parent.mkdir(parents=True, exist_ok=True)
    link.symlink_to(work)
    yield PureWindowsPath(rf"\\server\{work.name}")
    link.unlink()
