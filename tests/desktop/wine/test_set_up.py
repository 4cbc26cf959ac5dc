from tests.desktop.wine.launching import CHECKOUT, Wine, windows_path


def test_a_windows_python_runs_this_checkout(wine: Wine) -> None:
    done = wine.python("import sys, cnossos_grid.api as api; print(sys.platform, api.__file__)")
    assert done.stdout.strip() == f"win32 {windows_path(CHECKOUT / 'cnossos_grid/api/__init__.py')}"
