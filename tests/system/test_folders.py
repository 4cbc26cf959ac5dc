import os
import stat
import sys
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace

import netCDF4
import pytest

import cnossos_grid
from cnossos_grid.findings import InputError
from cnossos_grid.formats.netcdf_files import netcdf_target
from cnossos_grid.store.generated import generating
from cnossos_grid.system import long_paths
from cnossos_grid.system.folders import why_cannot_create, work_folder
from tests.system.test_plain_names import STREET


@pytest.fixture
def short_paths_only(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(long_paths, "longest_path", lambda: 259)


def of_length(folder: Path, length: int) -> Path:
    return folder / ("x" * (length - len(str(folder)) - 1))


def test_a_folder_that_does_not_exist_yet_is_tried_without_a_trace(tmp_path: Path) -> None:
    assert why_cannot_create(tmp_path / "new" / "out") is None
    assert not list(tmp_path.iterdir())


def test_a_file_is_no_folder(tmp_path: Path) -> None:
    (tmp_path / "out").touch()
    assert why_cannot_create(tmp_path / "out" / "plan") == f"{tmp_path / 'out'} is not a folder"


@pytest.mark.parametrize(
    "write",
    [
        lambda folder: cnossos_grid.from_osm(folder / "never read.osm", folder / "town"),
        lambda folder: cnossos_grid.schema(folder / "schema.json"),
    ],
    ids=["from-osm", "schema"],
)
def test_a_refusal_is_final(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch, write: Callable[[Path], object]
) -> None:
    attempts = []

    def refuse(path: Path, *_: object, **__: object) -> None:
        attempts.append(path)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(Path, "touch", refuse)
    with pytest.raises(InputError, match=r"cannot write there \(Access is denied\)"):
        write(tmp_path)
    assert len(attempts) == 1


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no permission bits")
def test_generated_files_and_work_folders_follow_the_umask(tmp_path: Path) -> None:
    before = os.umask(0o002)
    try:
        with generating(tmp_path, ["project.toml"], overwrite=False) as stage:
            (stage / "project.toml").touch()
            assert stat.S_IMODE(stage.stat().st_mode) & 0o777 == 0o775
    finally:
        os.umask(before)
    modes = {path.name: stat.S_IMODE(path.stat().st_mode) for path in tmp_path.iterdir()}
    assert modes == {"project.toml": 0o664, ".generated.json": 0o664}


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no permission bits")
@pytest.mark.parametrize("umask", [0o002, 0o027], ids=oct)
def test_results_and_imported_layers_follow_the_umask(street: Path, umask: int) -> None:
    street.write_text(street.read_text() + "spacing = 40\n[exposure]\nenabled = true\n")
    (extract := street.with_name("town.osm")).write_text(STREET)
    shared = street.with_name("shared")
    before = os.umask(umask)
    try:
        cnossos_grid.from_osm(extract, shared)
        cnossos_grid.update(street, out=shared / "out")
    finally:
        os.umask(before)
    modes = {path: path.stat().st_mode & 0o777 for path in shared.rglob("*")}
    assert {"roads.gpkg", "facades.gpkg", "levels.nc"} <= {path.name for path in modes}
    assert modes == {path: (0o777 if path.is_dir() else 0o666) & ~umask for path in modes}


def test_a_work_folder_is_removed_after_an_error(tmp_path: Path) -> None:
    with pytest.raises(KeyboardInterrupt), work_folder(tmp_path) as work:
        (work / "half").touch()
        raise KeyboardInterrupt
    assert not list(tmp_path.iterdir())


@pytest.mark.usefixtures("short_paths_only")
def test_a_folder_must_leave_room_for_our_names(tmp_path: Path) -> None:
    assert why_cannot_create(of_length(tmp_path, 179)) is None
    assert "has 180 characters, and Windows allows 179" in why_cannot_create(
        of_length(tmp_path, 180)
    )


@pytest.mark.usefixtures("short_paths_only")
def test_a_path_that_is_too_long_is_refused_before_reading(street: Path) -> None:
    deep = of_length(street.parent, 260)
    for call in (
        lambda: cnossos_grid.check(deep),
        lambda: cnossos_grid.check({"layers": {"roads": deep}}),
        lambda: cnossos_grid.init(deep),
        lambda: cnossos_grid.run(street, out=deep),
    ):
        with pytest.raises(InputError, match=r"has 260 characters.*use a shorter one"):
            call()


@pytest.mark.parametrize(("free_bytes", "is_blamed"), [(10**11, False), (10**7, True)])
def test_the_disk_is_blamed_only_if_it_is_nearly_full(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch, free_bytes: int, is_blamed: bool
) -> None:
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=free_bytes))
    (tmp_path / "levels.nc").mkdir()
    with (
        pytest.raises(OSError, match=r"cannot write levels\.nc") as raised,
        netcdf_target(tmp_path / "levels.nc") as target,
    ):
        netCDF4.Dataset(target, "w")
    assert ("disk full" in str(raised.value)) == is_blamed
