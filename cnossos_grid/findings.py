"""What reading a project has to tell its user: errors, warnings, repairs and defaults."""

from collections.abc import Iterable
from dataclasses import dataclass, field


class InputError(ValueError):
    """The project or its layers cannot be used. Each problem names its file, feature and remedy."""

    def __init__(self, problems: str | Iterable[str]) -> None:
        self.problems = [problems] if isinstance(problems, str) else list(problems)
        super().__init__("\n".join(self.problems))


@dataclass
class Findings:
    """Messages collected while reading, so that the user gets all of them at once."""

    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    repairs: list[str] = field(default_factory=list)
    defaults: list[str] = field(default_factory=list)

    def raise_errors(self) -> None:
        if self.errors:
            raise InputError(self.errors)
