"""How a run differs from the one before it in its folder."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

_TILE_COUNTS = ("traced", "updated", "reweighted", "reused", "empty")


def changes_since_last_run(
    directory: Path, input_hashes: Mapping[str, str], settings: Mapping[str, Any]
) -> dict[str, list[str]] | None:
    """The inputs and settings that differ, or None without a readable earlier run.json.

    This is for people. The cache decides what is valid by itself, tile by tile.
    """
    try:
        earlier = json.loads((directory / "run.json").read_text(encoding="utf-8"))
        return changes_between(earlier, {"input_hashes": input_hashes, "settings": settings})
    except (OSError, ValueError, KeyError, TypeError):
        return None


def changes_between(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, list[str]]:
    """The inputs and settings that differ between two run records."""
    keys = _differing(*(flat_settings(dict(each["settings"])) for each in (old, new)))
    return {
        "inputs": _differing(dict(old["input_hashes"]), new["input_hashes"]),
        # Inputs count by their content, so moving or renaming files changes nothing.
        "settings": [key for key in keys if not _is_a_path(key)],
    }


def describe_changes(changes: Mapping[str, list[str]] | None) -> list[str]:
    return [
        f"Changed {what} since the last run: {', '.join(names)}"
        for what, names in (changes or {}).items()
        if names
    ]


def describe_earlier_plan(directory: Path, input_hashes: Mapping[str, str]) -> list[str]:
    """A run leaves the folder of `plan` alone, which must not pass for a part of the new map."""
    try:
        today = json.loads((directory / "plan/plan.json").read_bytes())["today"]
        names = _differing(dict(today["input_hashes"]), input_hashes)
    except (OSError, ValueError, KeyError, TypeError):
        return []
    line = f"The plan in {directory / 'plan'} is older than these inputs: {', '.join(names)}"
    return [f"{line}. Use `plan` to renew it."] if names else []


def describe_tiles(tiles: Mapping[str, int], changes: Mapping[str, list[str]] | None) -> list[str]:
    # Only a run that keeps transmissions can update a tile.
    shown = [how for how in _TILE_COUNTS if how != "updated" or tiles.get(how)]
    lines = ["Tiles: " + ", ".join(f"{tiles[how]:,} {how}" for how in shown)]
    if changes is not None and not any(changes.values()) and not tiles["traced"]:
        lines.append("Nothing has changed; no tile was traced.")
    return lines


def flat_settings(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, list) and value and isinstance(value[0], dict):
            value = {str(number): each for number, each in enumerate(value, start=1)}
        flat |= (
            flat_settings(value, f"{prefix}{key}.")
            if isinstance(value, dict)
            else {prefix + key: value}
        )
    return flat


def _differing(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    return sorted(key for key in {*old, *new} if old.get(key) != new.get(key))


def _is_a_path(key: str) -> bool:
    return key == "output.directory" or key.endswith((".path", "surfaces", ".rail_catalogue"))
