"""Running commands in the test's own process."""

import inspect

from typer.testing import CliRunner


def runner():
    """It keeps standard error apart, which Click does by itself only from version 8.2."""
    can_mix = "mix_stderr" in inspect.signature(CliRunner).parameters
    return CliRunner(mix_stderr=False) if can_mix else CliRunner()
