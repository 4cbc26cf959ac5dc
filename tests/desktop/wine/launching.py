"""Start Windows programs under Wine, with this checkout on Python's path."""

import os
import subprocess
import sys
import textwrap
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath

CHECKOUT = Path(__file__).resolve().parents[3]
HOME = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "cnossos-grid-wine"
DRIVE_C = HOME / "prefix" / "drive_c"
PYTHON = r"C:\python\python.exe"
_HANG_S = 1800  # the first run compiles the kernels

Finished = subprocess.CompletedProcess[str]


def windows_path(path: Path) -> str:
    """How a program under Wine names the file. Drive Z: is the root of this machine."""
    if path.is_relative_to(DRIVE_C):
        return str(PureWindowsPath("C:/", *path.relative_to(DRIVE_C).parts))
    return str(PureWindowsPath("Z:/", *path.absolute().parts[1:]))


@contextmanager
def services_running() -> Iterator[None]:
    """Wine's services keep the output pipes of the program that starts them, until Wine is idle.

    Reading those would wait for everyone else's programs. So an idle shell without any starts them.
    """
    silent = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([HOME / "wine", "cmd"], stdin=subprocess.PIPE, **silent) as shell:
        subprocess.run([HOME / "wine", "cmd", "/c", "exit"], stdin=subprocess.DEVNULL, **silent)
        try:
            yield
        finally:
            shell.communicate(b"exit\r\n")


class Wine:
    """An argument that is a Path is handed over as a Windows path."""

    def start(
        self,
        *command: str | Path,
        cwd: Path | None = None,
        env: Mapping[str, str] = {},
        stdin: int = subprocess.DEVNULL,
        encoding: str = "utf-8",
    ) -> subprocess.Popen[str]:
        words = [windows_path(word) if isinstance(word, Path) else word for word in command]
        code = ";".join(windows_path(folder) for folder in (CHECKOUT, CHECKOUT / "kernels"))
        inherited = {key: value for key, value in os.environ.items() if key[:6] != "PYTHON"}
        return subprocess.Popen(
            [HOME / "wine", *words],
            cwd=cwd,
            env=inherited | {"PYTHONPATH": code, **env},
            stdin=stdin,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding=encoding,
            errors="backslashreplace",
        )

    def run(
        self,
        *command: str | Path,
        cwd: Path | None = None,
        env: Mapping[str, str] = {},
        encoding: str = "utf-8",
        status: int | None = 0,
    ) -> Finished:
        """Wait for the program, and check its exit status unless that is None."""
        with self.start(*command, cwd=cwd, env=env, encoding=encoding) as process:
            try:
                out, err = process.communicate(timeout=_HANG_S)
            finally:
                process.kill()
        assert status in (None, process.returncode), f"status {process.returncode}\n{out}\n{err}"
        return Finished(process.args, process.returncode, out, err)

    def program(self, *arguments: str | Path, **options) -> Finished:
        """Run `cnossos-grid`."""
        return self.run(PYTHON, "-P", "-m", "cnossos_grid", *arguments, **options)

    def python(self, code: str, *arguments: str | Path, **options) -> Finished:
        return self.run(PYTHON, "-P", "-c", textwrap.dedent(code), *arguments, **options)


if __name__ == "__main__":
    # To try something: python -m tests.desktop.wine.launching -m cnossos_grid --help
    with services_running():
        done = Wine().run(PYTHON, *sys.argv[1:], status=None)
    print(done.stdout, end="")
    print(done.stderr, end="", file=sys.stderr)
    sys.exit(done.returncode)
