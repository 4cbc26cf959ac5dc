import io
import sys

import pytest

from cnossos_grid.system.console import set_up_streams


@pytest.mark.parametrize(
    ("platform", "chosen", "printed"),
    [
        ("win32", "", "Łódź".encode()),
        ("win32", "cp850", b"\\u0141\xa2d\\u017a"),
        ("linux", "", b"\\u0141\xa2d\\u017a"),
    ],
)
def test_redirected_output_takes_any_letter(monkeypatch, platform, chosen, printed):
    file = io.BytesIO()
    stream = io.TextIOWrapper(file, "cp850", write_through=True)
    with monkeypatch.context() as patched:
        patched.setenv("PYTHONIOENCODING", chosen)
        for name, value in [("platform", platform), ("stdout", stream), ("stderr", stream)]:
            patched.setattr(sys, name, value)
        set_up_streams()
    stream.write("Łódź")
    assert file.getvalue() == printed
