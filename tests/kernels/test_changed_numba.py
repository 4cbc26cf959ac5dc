"""A Numba that lacks something gives a slower path or one clear line, and never a crash."""

import json
import os
import subprocess
import sys

import numba
import pytest

from cnossos_kernels.compiler.failure import TESTED_NUMBA

OPTIONS = {"_nrt", "no_cfunc_wrapper", "no_cpython_wrapper", "forceinline"}
REPLACEMENTS = {"pipeline_class", "get_call_template"}
USUAL = OPTIONS | REPLACEMENTS if numba.__version__.startswith(TESTED_NUMBA) else OPTIONS
REMEDY = f'-m pip install "numba=={TESTED_NUMBA}.*"'
WITHOUT_NUMBA = "import sys; sys.modules['numba'] = None; "


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory, pytestconfig):
    if not hasattr(os, "fork"):
        pytest.skip("needs fork")
    command = [sys.executable, "-m", "tests.kernels.changed_numba", tmp_path_factory.mktemp("jit")]
    environment = {name: value for name, value in os.environ.items() if "NUMBA_" not in name}
    printed = subprocess.check_output(command, env=environment, cwd=pytestconfig.rootpath)
    return dict(map(json.loads, printed.splitlines()))


@pytest.mark.parametrize(
    ("change", "lost"),
    [
        ("nothing", set()),
        ("version", REPLACEMENTS),
        ("_nrt", {"_nrt"}),
        ("options", {"no_cfunc_wrapper", "no_cpython_wrapper", "forceinline", "pipeline_class"}),
        ("JITCodeLibrary", {"pipeline_class"}),
        ("_module_pass_manager", {"pipeline_class"}),
        ("CACHE_DIR", set()),
        ("use of CACHE_DIR", set()),
    ],
)
def test_a_lost_shortcut_costs_only_itself(outcomes, change, lost):
    assert outcomes[change]["total"] == sum(range(8))
    assert set(outcomes[change]["shortcuts"]) == USUAL - lost
    assert outcomes[change]["is_cached"] == ("CACHE_DIR" not in change)


@pytest.mark.parametrize(
    "name", ["numba", "njit", "lower_builtin", "PrimitiveModel", "VectorType", "shuffle_vector"]
)
def test_what_the_kernels_need_is_named_with_the_remedy(outcomes, name):
    (line,) = outcomes[name]["message"].splitlines()
    assert name in line
    assert line.endswith(REMEDY)


def test_a_run_ends_in_one_line_and_leaves_no_results(street):
    script = WITHOUT_NUMBA + "from cnossos_grid.cli import main; main()"
    ended = subprocess.run(
        [sys.executable, "-c", script, "run", street], capture_output=True, text=True
    )
    assert ended.returncode == 1
    assert "Traceback" not in ended.stderr
    assert ended.stderr.splitlines()[-1].endswith(REMEDY)
    assert not list(street.parent.rglob("*.tif"))
