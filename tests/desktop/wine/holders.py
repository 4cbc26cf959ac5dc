"""A second Windows process that holds files as Excel and QGIS do."""

import subprocess
from contextlib import contextmanager

from tests.desktop.wine.launching import PYTHON

# Holds each file in the way that the word before it says, until its input is closed.
_HOLDER = """
import ctypes, sqlite3, sys

def create_file(path, share):
    read_and_write, open_existing = 0xC0000000, 3
    call = ctypes.WinDLL("kernel32").CreateFileW
    assert call(path, ctypes.c_uint(read_and_write), share, None, open_existing, 0, None) != -1

def raster(path):
    import rasterio
    with rasterio.open(path) as first:
        first.stats()  # GDAL writes them to an .aux.xml
    return rasterio.open(path)

def vector(path):
    from pyogrio.raw import open_arrow
    (reading := open_arrow(path, layer=0)).__enter__()
    return reading

def edited(path):
    database = sqlite3.connect(path)
    database.executescript("PRAGMA journal_mode = WAL; CREATE TABLE notes AS SELECT 'mine'")
    return database

ways = {
    "excel": lambda path: create_file(path, 1),
    "exclusive": lambda path: create_file(path, 0),
    "raster": raster,
    "vector": vector,
    "edited": edited,
}
held = [ways[way](path) for way, path in zip(sys.argv[1::2], sys.argv[2::2])]
print("holding", flush=True)
sys.stdin.read()
"""


@contextmanager
def second_process(wine, code, *arguments):
    """The code prints "holding", and goes on to its end when its input is closed."""
    with wine.start(PYTHON, "-c", code, *arguments, stdin=subprocess.PIPE) as process:
        assert process.stdout.readline() == "holding\n", process.stderr.read()
        yield process


def holding(wine, *ways_and_paths):
    return second_process(wine, _HOLDER, *ways_and_paths)
