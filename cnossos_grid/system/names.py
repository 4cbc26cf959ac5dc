"""Names that Windows gives to no file or folder."""

import re
from pathlib import PurePath

_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\..*)?", re.IGNORECASE)
_FORBIDDEN = re.compile(r'[<>:"|?*\x00-\x1f]')


def why_no_windows_name(path: PurePath) -> str | None:
    for name in path.parts[bool(path.anchor) :]:
        if '"' in name:
            # The command line takes the end of "C:\My town\" for a quote within the path.
            return "it has a quote in it; leave out a backslash before the closing quote"
        if forbidden := _FORBIDDEN.search(name):
            return f"Windows allows no {forbidden[0]!r} in a name"
        if _DEVICE.fullmatch(name):
            return f"Windows keeps the name {name} for a device"
        if name != ".." and name.endswith((".", " ")):
            return f'Windows allows no point or space at the end of "{name}"'
    return None
