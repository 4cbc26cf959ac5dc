"""Make .venv hold this checkout and its dependencies on Windows. Does nothing if it does.

Usage: python scripts/set_up.py [EXTRA]. The .cmd scripts call it; environment.sh serves elsewhere.
"""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).absolute().parents[1]
VENV = ROOT / ".venv"
PYTHON = VENV / "Scripts" / "python.exe"


def set_up(extra: str) -> None:
    stamps = [VENV / ".installed", VENV / (f".installed-{extra}" if extra else ".installed")]
    # The path counts too: the program's .exe points at the folder that it was made in.
    wanted = f"{ROOT}\n".encode() + (ROOT / "pyproject.toml").read_bytes()
    if PYTHON.is_file() and stamps[1].is_file() and stamps[1].read_bytes() == wanted:
        return
    make_paths_relative()  # after an install that was broken off
    if not PYTHON.is_file() or call(PYTHON, "-m", "pip", "--version", quietly=True):
        print("Creating .venv", file=sys.stderr, flush=True)
        if call(sys.executable, "-m", "venv", VENV):
            sys.exit(f"error: cannot create {VENV}; move the checkout to a folder of your own")
    print("Installing cnossos-grid and its dependencies into .venv", file=sys.stderr, flush=True)
    options = "--quiet", "--disable-pip-version-check", "--no-compile"
    if call(PYTHON, "-m", "pip", "install", *options, "-e", f".[{extra}]" if extra else "."):
        sys.exit(
            "error: the installation has failed. If pip names a file that it cannot find, move "
            "the checkout to a shorter path"
        )
    make_paths_relative()
    for stamp in stamps:
        stamp.write_bytes(wanted)


def make_paths_relative() -> None:
    """An editable install notes its folders in UTF-8, and Python 3.11 reads them in the code page.

    In a folder such as Lärm it would not find the package, and in Łódź it would not even start.
    """
    for file in VENV.glob("Lib/site-packages/*cnossos_grid*.pth"):
        file.write_text("../../..\n../../../kernels\n", encoding="ascii")


def call(*command: object, quietly: bool = False) -> int:
    words = [str(word) for word in command]
    return subprocess.run(words, cwd=ROOT, capture_output=quietly).returncode


if __name__ == "__main__":
    set_up("".join(sys.argv[1:2]))
