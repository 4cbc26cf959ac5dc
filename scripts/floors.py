"""Print each dependency and extra of a pyproject.toml, pinned to its floor, for pip."""

import sys
import tomllib
from pathlib import Path
from typing import Any


def pins(project: dict[str, Any]) -> list[str]:
    """Only the tools in the extra `dev` may lack a floor."""
    extras = dict(project["optional-dependencies"])
    tools = extras.pop("dev")
    for_users = [*project["dependencies"], *(each for extra in extras.values() for each in extra)]
    if lacking := [each for each in for_users if ">=" not in each]:
        sys.exit(f"error: no floor for {', '.join(lacking)}; give each a version after >=")
    return sorted({each.replace(">=", "==", 1) for each in [*for_users, *tools]})


if __name__ == "__main__":
    settings = tomllib.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))
    print(*pins(settings["project"]), sep="\n")
