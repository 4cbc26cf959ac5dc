"""Paths in the commands that messages suggest."""

import re
import shlex
import sys
from pathlib import PurePath

_PLAIN_ON_WINDOWS = re.compile(r"[\w.:\\/][\w.:\\/-]*")


def quoted(path: PurePath) -> str:
    """As one word for the system's shell."""
    return quoted_for_windows(str(path)) if sys.platform == "win32" else shlex.quote(str(path))


def quoted_for_windows(text: str) -> str:
    """Double quotes serve in both cmd and PowerShell, and no Windows path contains one.

    PowerShell reads $ and ` even between them. No form suits both shells then, so the path gets
    PowerShell's single quotes, in which nothing is run.
    """
    if _PLAIN_ON_WINDOWS.fullmatch(text):
        return text
    if re.search(r"[`“”„]|\$[\w{($?^:]", text):
        return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", text) + "'"
    return f'"{text}"'
