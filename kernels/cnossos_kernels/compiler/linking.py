"""Compile each kernel once.

Numba optimises every function together with all that it calls, and makes machine code of it. So
the kernels at the bottom of the calls are done a dozen times over. Python never calls an inner
kernel, so here that is left to the entry that links it in. There the inner kernels are private,
which lets LLVM drop the hundreds of arguments of the scene that each does not use.

This reaches into Numba's code libraries, so `shortcuts` uses it only with the tested version.
Numba's names are looked up on use, so that this module loads without them.
"""

import functools
from typing import Any

from llvmlite import binding, ir


class _LinkOnlyLibrary:
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self: Any) -> None:
        self._finalize_dynamic_globals()
        # Numba goes on to store each function's environment, so those few globals must exist.
        module = self._codegen._create_empty_module(self.name)
        for variable in self._final_module.global_variables:
            if "NumbaEnv" in variable.name:
                environment = ir.GlobalVariable(module, ir.IntType(8).as_pointer(), variable.name)
                environment.linkage = "common"
                environment.initializer = ir.Constant(ir.IntType(8).as_pointer(), None)
        self._codegen._add_module(binding.parse_assembly(str(module)))
        self._codegen._engine.finalize_object()
        self._finalized = True


class _EntryLibrary:
    def _optimize_final_module(self: Any) -> None:
        for function in self._final_module.functions:
            if function.linkage == binding.Linkage.linkonce_odr:
                function.linkage = binding.Linkage.internal
        passes, builder = self._codegen._module_pass_manager(opt=2, loop_vectorize=False)
        passes.run(self._final_module, builder)


@functools.cache
def _compiler_with(methods: type) -> type:
    from numba.core import codegen, compiler

    library = type(methods.__name__, (methods, codegen.JITCodeLibrary), {})

    class Compiler(compiler.Compiler):
        def compile_extra(self: Any, function: Any) -> Any:
            self.state.library = library(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
            return super().compile_extra(function)

    return Compiler


def inner_compiler() -> type:
    return _compiler_with(_LinkOnlyLibrary)


def entry_compiler() -> type:
    return _compiler_with(_EntryLibrary)


def ignoring_constants(dispatcher: Any) -> Any:
    """Numba would compile a kernel once more for each constant that it is called with."""
    from numba import types

    if hasattr(dispatcher, "get_call_template"):  # not with NUMBA_DISABLE_JIT
        resolve = dispatcher.get_call_template
        dispatcher.get_call_template = lambda kinds, named: resolve(
            tuple(map(types.unliteral, kinds)), named
        )
    return dispatcher
