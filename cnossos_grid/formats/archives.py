"""Unpacking zipped and gzipped files into a temporary folder, within the size limits."""

import gzip
import lzma
import shutil
import sys
import tempfile
import weakref
import zipfile
import zlib
from pathlib import Path, PureWindowsPath
from typing import IO

from cnossos_grid.formats import file_kinds
from cnossos_grid.formats.folders import files_in
from cnossos_grid.formats.rows import TableError
from cnossos_grid.formats.size_limits import (
    MAX_ARCHIVE_DEPTH,
    MAX_ARCHIVE_FILES,
    MAX_FILE_BYTES,
    MAX_TEXT_BYTES,
)
from cnossos_grid.system.names import why_no_windows_name

# zipfile raises a RuntimeError for a password, and for a compression that it lacks.
BROKEN_ARCHIVE = (
    *(zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, lzma.LZMAError),
    *(EOFError, RuntimeError, UnicodeError),
)
_TEXTS = (*file_kinds.GEOJSON, ".csv", ".tsv", ".txt", ".xyz")
_CHUNK_BYTES = 2**20


class Unpacked:
    """An archive's files, which are deleted once nothing refers to this any more.

    Archives within an archive count towards the limits of the `outer` one.
    """

    def __init__(self, archive: Path, outer: "Unpacked | None" = None) -> None:
        self.name = archive.name
        self.depth: int = outer.depth + 1 if outer else 1
        self.outermost: Unpacked | None = outer and (outer.outermost or outer)
        self.size_bytes = self.count = 0
        if self.depth > MAX_ARCHIVE_DEPTH:
            raise TableError(f"{self.name} lies too deep within other archives. Unpack them.")
        temporary = tempfile.mkdtemp(prefix="cnossos-grid-")
        remove = weakref.finalize(self, shutil.rmtree, temporary, ignore_errors=True)
        self.folder = Path(temporary, "unpacked")
        self.folder.mkdir()
        try:
            (self._gunzip if archive.suffix.lower() == ".gz" else self._unzip)(archive)
        except TableError:
            remove()
            raise
        except (*BROKEN_ARCHIVE, OSError) as error:
            remove()
            raise TableError(_why_not(archive, error)) from None

    def files(self) -> dict[str, Path]:
        return files_in(self.folder)

    def _gunzip(self, archive: Path) -> None:
        for file in (archive, *file_kinds.parts_of(archive)):
            plain = file_kinds.unzipped(file)
            most = MAX_TEXT_BYTES if plain.suffix.lower() in _TEXTS else MAX_FILE_BYTES
            self._count(0, 1)
            with file.open("rb") if plain == file else gzip.open(file) as source:
                self._write(source, self.folder / plain.name, most)

    def _unzip(self, archive: Path) -> None:
        with zipfile.ZipFile(archive) as opened:
            entries = [
                each for each in opened.infolist() if not each.filename.endswith(("/", "\\"))
            ]
            # zipfile never unpacks more than an entry states.
            self._check(sum(entry.file_size for entry in entries), MAX_FILE_BYTES)
            self._count(0, len(entries))
            is_geodatabase = file_kinds.GEODATABASE_CATALOGUE in opened.namelist()
            root = self.folder / (f"{archive.name.split('.')[0]}.gdb" if is_geodatabase else "")
            for entry in entries:
                with opened.open(entry) as source:
                    self._write(source, root / self._inner_path(entry), MAX_FILE_BYTES)

    def _inner_path(self, entry: zipfile.ZipInfo) -> Path:
        name = PureWindowsPath(entry.filename)  # which parts at either slash
        if name.anchor or any(not part.strip(". ") or ":" in part[:2] for part in name.parts):
            raise TableError(
                f'{self.name} holds "{entry.filename}", which lies outside it. Pack it again.'
            )
        if sys.platform == "win32" and (reason := why_no_windows_name(name)):
            raise TableError(f'{self.name} holds "{entry.filename}", but {reason}. Pack it again.')
        return Path(*name.parts)

    def _write(self, source: IO[bytes] | gzip.GzipFile, target: Path, most_bytes: int) -> None:
        """Always as a plain file, so a link in an archive leads nowhere."""
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("xb") as file:
            while chunk := source.read(_CHUNK_BYTES):
                self._check(file.tell() + len(chunk), most_bytes)
                self._count(len(chunk), 0)
                file.write(chunk)

    def _count(self, size_bytes: int, files: int) -> None:
        total = self.outermost or self
        total.size_bytes += size_bytes
        total.count += files
        total._check(total.size_bytes, MAX_FILE_BYTES)
        if total.count > MAX_ARCHIVE_FILES:
            raise TableError(f"{total.name} holds more than {MAX_ARCHIVE_FILES:,} files. Split it.")

    def _check(self, size_bytes: int, most: int) -> None:
        if size_bytes > most:
            raise TableError(
                f"{self.name} unpacks to {size_bytes / 1e9:.1f} GB or more, and the limit is "
                f"{most / 1e9:g}. Clip it to the region, or split it into several files."
            )


def _why_not(archive: Path, error: Exception) -> str:
    if isinstance(error, FileExistsError):
        return f"{archive.name} holds two files of one name. Pack it again."
    if isinstance(error, RuntimeError):
        return f"{archive.name} has a password or an unusual compression. Unpack it yourself."
    reason = getattr(error, "strerror", None) or error
    return (
        f"{archive.name} cannot be read, since unpacking it fails ({reason}). Download or pack it "
        "again."
    )
