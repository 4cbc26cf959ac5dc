"""The package works when installed away from the checkout, in a folder that it cannot write to.

The dependencies are those of the running environment, so nothing is downloaded.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[1]
PIP = (sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check")
OFFLINE = ("--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir")

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="relies on POSIX permissions")


def call(*command, cwd, **env):
    # Git's variables would send a test that runs in a hook to the real repository.
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("GIT_") and name != "NUMBA_CACHE_DIR"
    }
    result = subprocess.run(command, cwd=cwd, env=inherited | env, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A user's home with a copy of the sources. The tests share it, and so do the work once."""
    home = tmp_path_factory.mktemp("home")
    for folder in ("cnossos_grid", "kernels"):
        shutil.copytree(CHECKOUT / folder, home / "source" / folder)
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(CHECKOUT / name, home / "source")
    return home


def wheel(home):
    call(*PIP, "wheel", *OFFLINE, "--wheel-dir", "dist", "./source", cwd=home)
    return next((home / "dist").glob("*.whl"))


def git_url(home):
    if shutil.which("git") is None:
        pytest.skip("git is not installed")
    git = ("git", "-c", "user.name=Test", "-c", "user.email=test@example.invalid")
    for arguments in (["init"], ["add", "."], ["commit", "--message", "Test"]):
        call(*git, *arguments, cwd=home / "source", GIT_CONFIG_GLOBAL=os.devnull)
    return f"git+{(home / 'source').as_uri()}"


@pytest.fixture(params=[wheel, git_url])
def installed(request, home):
    target = home / "installed"
    call(
        *PIP, "install", *OFFLINE, "--no-compile", "--target", target, request.param(home), cwd=home
    )
    paths = [target, *target.rglob("*")]
    for path in paths:
        os.utime(path, (1e9, 1e9))  # or Numba would take the second installation for an edit
        path.chmod(path.stat().st_mode & ~0o222)
    yield target
    for path in paths:
        path.chmod(path.stat().st_mode | 0o200)
    shutil.rmtree(target)


def test_the_demo_runs_from_a_read_only_installation(home, installed, tmp_path):
    env = {
        "PYTHONPATH": str(installed),
        "PYTHONDONTWRITEBYTECODE": "1",
        "XDG_CACHE_HOME": str(home / "cache"),
    }
    where = "import cnossos_grid as a, cnossos_kernels as b; print(*a.__path__, *b.__path__)"
    assert call(sys.executable, "-c", where, cwd=tmp_path, **env).count(str(installed)) == 2

    before = set(installed.rglob("*"))
    demo = ("demo", home / "town", "--size", "300", "--overwrite")
    raster = home / "town/out/Lden.tif"
    raster.unlink(missing_ok=True)
    call(installed / "bin/cnossos-grid", *demo, cwd=tmp_path, **env)
    assert raster.stat().st_size > 5000
    # Permissions do not hold back root, so look as well.
    assert set(installed.rglob("*")) == before
    assert any((home / "cache/cnossos-grid").rglob("*.nbi"))
