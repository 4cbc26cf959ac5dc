"""The encoding of what the command line prints."""

import io
import os
import sys


def set_up_streams() -> None:
    """No letter may stop a command, and a log file must be able to spell its paths.

    A Windows console takes every letter, but redirected output gets a code page that has few.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_ours_to_choose = sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING")
            encoding = "utf-8" if is_ours_to_choose else stream.encoding
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
