"""What reading a project has to tell its user: errors, warnings, repairs and defaults."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

Severity = Literal["errors", "warnings", "repairs", "defaults"]

# What differs between two messages about the same problem: names, samples and figures.
_DETAILS = re.compile(r'(`[^`]*`|"[^"]*"|\d[\d.,]*)(, )?')


class InputError(ValueError):
    """The project or its layers cannot be used. Each problem names its file, feature and remedy."""

    def __init__(self, problems: str | Iterable[str]) -> None:
        self.problems = [problems] if isinstance(problems, str) else list(problems)
        super().__init__("\n".join(self.problems))


class Affected(NamedTuple):
    """The features that one message is about, as they were read."""

    layer: str
    severity: str
    problem: str
    ids: Any
    rows: Any
    geometry: Any
    crs: Any
    message: str  # as it is listed, with the layer and the first ids


def written(folder: Path, names: Iterable[str]) -> dict[str, Any]:
    """The `extra` of a log message about new files, for a program that wants to open them."""
    return {"written": (folder, list(names))}


def topic_of(layer: str, problem: str) -> tuple[str, str]:
    return layer, re.split(r"\. |: |\.$", _DETAILS.sub("", problem))[0]


@dataclass
class Findings:
    """Messages collected while reading, so that the user gets all of them at once."""

    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    repairs: list[str] = field(default_factory=list)
    defaults: list[str] = field(default_factory=list)
    affected: list[Affected] = field(default_factory=list)
    # By layer label: {"read": {their column: [our names]}, "unread": [their columns]}.
    columns: dict[str, dict[str, Any]] = field(default_factory=dict)
    # Each `Layer` as far as it was read, by name. A run leaves it None, and so frees them.
    layers: dict[str, Any] | None = None
    # For a scenario, the ids that need not be named again, by `topic_of`.
    known: dict[tuple[str, str], set[str]] | None = None

    def keep_layer(self, name: str, layer: Any) -> None:
        if self.layers is not None:
            self.layers[name] = layer

    def take_as_known(self, affected: Affected) -> None:
        self.known = {} if self.known is None else self.known
        ids = self.known.setdefault(topic_of(affected.layer, affected.problem), set())
        ids.update(map(str, affected.ids.tolist()))

    def raise_errors(self) -> None:
        if self.errors:
            raise InputError(self.errors)
