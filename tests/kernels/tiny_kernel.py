"""A kernel that compiles in a moment, with each decorator, a vector and a prefetch."""

from cnossos_kernels.compiler.options import entry, inline, kernel
from cnossos_kernels.simd.lanes import load, sqrt, total
from cnossos_kernels.simd.prefetching import prefetch


@inline
def _roots(values, start):
    prefetch(values, start)
    return sqrt(load(values, start))


@kernel
def _doubled(vector):
    return 2 * vector


@entry
def sum_of_roots(values):
    return total(_doubled(_roots(values, 0))) / 2
