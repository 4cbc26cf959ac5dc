"""The private parts of Numba that only save time, and which of them the installed one has."""

import functools
from collections.abc import Callable, Collection
from typing import Any

import numba
import numpy as np

from cnossos_kernels.compiler import linking
from cnossos_kernels.compiler.failure import TESTED_NUMBA

IS_TESTED = numba.__version__.startswith(f"{TESTED_NUMBA}.")

_OPTIONS = ("_nrt", "no_cfunc_wrapper", "no_cpython_wrapper", "forceinline")
# These replace methods of Numba's. A misfit there could end the process, so it is never tried.
_REPLACEMENTS = ("pipeline_class", "get_call_template")
SHORTCUTS = _OPTIONS + _REPLACEMENTS if IS_TESTED else _OPTIONS

_njit: Any = numba.njit  # its declared type lacks the options that we use
_PUBLIC_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    # Fused multiply-adds only. Padding is NaN and "no roof" is -inf, so those must survive.
    "fastmath": {"contract"},
    "boundscheck": False,
}
_PRIVATE_OPTIONS = {
    # Kernels never allocate. Without Numba's runtime, passing the scene around costs no atomic
    # reference counting, which two threads would fight over.
    "_nrt": False,
    "no_cfunc_wrapper": True,
}


def compile_inner(function: Callable[..., Any], using: Collection[str], *, inlined: bool) -> Any:
    # Unless told, it would inherit inlining from its first caller, and be compiled once per call.
    private = {"no_cpython_wrapper": True, "forceinline": inlined}
    options = _options(private, linking.inner_compiler, using)
    dispatcher = _njit(**options)(function)
    return linking.ignoring_constants(dispatcher) if "get_call_template" in using else dispatcher


def compile_entry(function: Callable[..., Any], using: Collection[str], *, cache: bool) -> Any:
    return _njit(cache=cache, **_options({}, linking.entry_compiler, using))(function)


@functools.cache
def working_shortcuts() -> tuple[str, ...]:
    """Those with which a tiny kernel compiles and gives the right result."""
    if _works(SHORTCUTS):
        return SHORTCUTS
    working: tuple[str, ...] = ()
    for name in SHORTCUTS:
        if _works((*working, name)):
            working += (name,)
    return working


def _options(
    private: dict[str, Any], compiler: Callable[[], type], using: Collection[str]
) -> dict[str, Any]:
    chosen = {name: value for name, value in (_PRIVATE_OPTIONS | private).items() if name in using}
    if "pipeline_class" in using:
        chosen["pipeline_class"] = compiler()
    return _PUBLIC_OPTIONS | chosen


def _works(using: Collection[str]) -> bool:
    try:
        element = compile_inner(lambda values, index: values[index], using, inlined=False)
        second = compile_entry(lambda values: element(values, 1), using, cache=False)
        return bool(second(np.array([2.0, 3.0])) == 3.0)
    except Exception:  # a changed Numba may raise anything
        return False
