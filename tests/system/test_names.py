from pathlib import PureWindowsPath

import pytest

from cnossos_grid.system.names import why_no_windows_name


@pytest.mark.parametrize(
    ("path", "words"),
    [
        (r'C:\My town" --fresh', "backslash before the closing quote"),
        (r"C:\runs\12:30", "no ':'"),
        (r"C:\runs\Aux\out", "Aux for a device"),
        (r"nul.csv", "nul.csv for a device"),
        (r"C:\Main St.\out", 'end of "Main St."'),
    ],
)
def test_a_name_is_refused(path: str, words: str) -> None:
    assert words in why_no_windows_name(PureWindowsPath(path))


@pytest.mark.parametrize("path", [r"C:\Łódź\..\console", r"\\?\C:\a.b\out", r"\\server\aux\out"])
def test_a_name_is_allowed(path: str) -> None:
    assert why_no_windows_name(PureWindowsPath(path)) is None
