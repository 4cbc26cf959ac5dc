"""What the engine wrote into the plug-in about itself."""

from __future__ import annotations

import json
from functools import cache
from pathlib import Path
from typing import Any

HOME = Path(__file__).parent


@cache
def installation() -> dict[str, Any]:
    return json.loads((HOME / "installation.json").read_text(encoding="utf-8"))
