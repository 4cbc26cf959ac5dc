"""Vector types and processor instructions for the kernels."""

from cnossos_kernels.compiler.failure import explaining_failure

# They extend Numba as they load, and the kernels have no slower way without them.
with explaining_failure():
    from cnossos_kernels.simd import lanes, prefetching

__all__ = ["lanes", "prefetching"]
