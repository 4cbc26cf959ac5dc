"""A program that changes Numba in one way after another, and runs a tiny kernel with each.

Each change gets a forked process, which saves importing Numba again. Usage: changed_numba.py FOLDER
"""

import json
import os
import sys
from pathlib import Path
from types import SimpleNamespace

import numba
import numpy as np
from llvmlite import ir
from numba.core import caching, codegen, cpu


def without(owner, name):
    """Remove the name, or its definition in a base class."""
    owners = getattr(owner, "__mro__", [owner])
    return lambda: delattr(next(each for each in owners if name in vars(each)), name)


def refusing(*names):
    def njit(njit=numba.njit, **options):
        if unknown := options.keys() & names:
            raise TypeError(f"unexpected options {unknown}")
        return njit(**options)

    return lambda: setattr(numba, "njit", njit)


def with_other_arguments_for_passes():
    passes = codegen.CPUCodegen._module_pass_manager

    def manager(self, **options):
        if options.get("opt") == 2:
            raise TypeError("unexpected argument")
        return passes(self, **options)

    codegen.CPUCodegen._module_pass_manager = manager


def ignoring_the_cache_folder():
    caching.config = SimpleNamespace(**vars(numba.config) | {"CACHE_DIR": sys.argv[1]})


CHANGES = {
    "nothing": lambda: None,
    "version": lambda: setattr(numba, "__version__", "0.99.0"),
    "_nrt": without(cpu.CPUTargetOptions, "_nrt"),
    "options": refusing("no_cfunc_wrapper", "no_cpython_wrapper", "forceinline", "pipeline_class"),
    "JITCodeLibrary": without(codegen, "JITCodeLibrary"),
    "_module_pass_manager": with_other_arguments_for_passes,
    "CACHE_DIR": without(numba.config, "CACHE_DIR"),
    "use of CACHE_DIR": ignoring_the_cache_folder,
    "numba": lambda: sys.modules.update(numba=None),
    "njit": without(numba, "njit"),
    "lower_builtin": without(numba.extending, "lower_builtin"),
    "PrimitiveModel": without(numba.extending.models, "PrimitiveModel"),
    "VectorType": without(ir, "VectorType"),
    "shuffle_vector": without(ir.IRBuilder, "shuffle_vector"),
}


def outcome(cache):
    from cnossos_kernels.compiler.failure import NumbaError

    try:
        from cnossos_kernels.compiler import options
        from tests.kernels.tiny_kernel import sum_of_roots

        total = sum_of_roots(np.arange(8, dtype=np.float32) ** 2)
    except NumbaError as error:
        return {"message": str(error)}
    is_cached = any(cache.rglob("*.nbc"))
    return {"total": total, "shortcuts": options.shortcuts_in_use(), "is_cached": is_cached}


if __name__ == "__main__":
    numba.njit(lambda values: values[0])(np.ones(1))  # the first compilation loads much
    for number, (name, change) in enumerate(CHANGES.items()):
        if os.fork() == 0:
            cache = Path(sys.argv[1], str(number))
            os.environ["XDG_CACHE_HOME"] = str(cache)
            change()
            print(json.dumps([name, outcome(cache)]), flush=True)
            os._exit(0)
        os.wait()
