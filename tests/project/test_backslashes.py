import tomllib

import pytest

from cnossos_grid.project.spelling import keep_backslashes


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (r'"\\server\share\roads.gpkg"', r"\\server\share\roads.gpkg"),
        (r'"\\10.0.0.7\c$\new\table.csv"', r"\\10.0.0.7\c$\new\table.csv"),
        (r'"\\\\server\\share\\roads.gpkg"', r"\\server\share\roads.gpkg"),
        (r'"\\\\server\share\roads.gpkg"', r"\\server\share\roads.gpkg"),
        (r"'\\server\share\roads.gpkg'", r"\\server\share\roads.gpkg"),
        (r'"\\server\share\"', "\\\\server\\share\\"),
        (r'"\\?\C:\data\roads.gpkg"', r"\\?\C:\data\roads.gpkg"),
        (r'"C:\Users\u123456\roads.gpkg"', r"C:\Users\u123456\roads.gpkg"),
        (r'"C:\"', "C:\\"),
        (r'"C:\\data\\L\u00e4rm"', r"C:\data\Lärm"),
        (r'"C:\u005Cdata"', r"C:\data"),
        (r'"data\roads.gpkg"', r"data\roads.gpkg"),
        (r'"\\a\"b"', r'\a"b'),
    ],
)
def test_a_path_means_what_it_shows(written, meant):
    text = f"one = {written}  # C:\\x\nlisted = [{written}, {written}]\n"
    assert tomllib.loads(keep_backslashes(text)) == {"one": meant, "listed": [meant, meant]}
