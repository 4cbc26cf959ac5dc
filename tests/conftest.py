"""Fixtures that the whole test suite shares."""

import os
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def reference_data() -> Path:
    """The folder of conformance cases and real towns, which the project may not redistribute."""
    folder = Path(os.environ.get("CNOSSOS_GRID_REFERENCE_DATA") or CHECKOUT.parent / "shared")
    if (folder / "reference").is_dir():
        return folder.resolve()
    reason = f"no reference data in {folder}; point CNOSSOS_GRID_REFERENCE_DATA at the folder"
    if os.environ.get("CI", "").lower() not in ("", "0", "false"):
        # A green CI must mean that the conformance cases ran.
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)
