"""Ask for memory a little before it is read. This changes no result.

At a large radius the scene outgrows a core's cache, and rays jump about in it.
"""

from typing import Any

from llvmlite import ir
from numba import types

from cnossos_kernels.simd.lanes import intrinsic

_CACHE_LINE_BYTES, _ALIGNMENT_BYTES = 64, 4
# The arguments of llvm.prefetch: to be read, kept in all levels of the cache, and data.
_READ, _KEEP, _DATA = 0, 3, 1


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """The element or record at a flat index of a contiguous array. Any index is harmless."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word, pointer = ir.IntType(32), ir.IntType(8).as_pointer()
        function = builder.module.declare_intrinsic(
            "llvm.prefetch", [pointer], ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        )
        data = context.make_array(array)(context, builder, values[0]).data
        start = builder.bitcast(builder.gep(data, [values[1]]), pointer)
        last = context.get_abi_sizeof(context.get_data_type(array.dtype)) - _ALIGNMENT_BYTES
        for offset in [*range(0, last, _CACHE_LINE_BYTES), last]:
            line = builder.gep(start, [word(offset)])
            builder.call(function, [line, word(_READ), word(_KEEP), word(_DATA)])
        return context.get_dummy_value()

    return types.none(array, types.int64), lower
