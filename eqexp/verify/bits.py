"""What the checker's compiled code shares. The searches have their own, in `eqexp.kernels`."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.cgutils import false_bit
from numba.extending import intrinsic
from numpy.typing import NDArray

from eqexp._util.kernel_cache import compiled

Bits = NDArray[np.uint64]
Integers = NDArray[np.int64]
Function = TypeVar("Function", bound=Callable[..., Any])

ONE = np.uint64(1)
signed = cast(Callable[[Any], int], np.int64)  # Numba turns signed plus unsigned into a float


def inlined(function: Function) -> Function:
    """A helper that allocates nothing, and so can do without reference counting."""
    return cast(
        Function, numba.njit(_nrt=False, forceinline=True, no_cpython_wrapper=True)(function)
    )


def _instruction(emit: Callable[[Any, Any], Any]) -> Callable[[Any], np.uint64]:
    def typed(_: Any, word: Any) -> Any:
        return numba.uint64(numba.uint64), lambda _, builder, __, words: emit(builder, words[0])

    return cast(Callable[[Any], np.uint64], intrinsic(typed))


popcount = _instruction(lambda builder, word: builder.ctpop(word))
lowest_bit = _instruction(lambda builder, word: builder.cttz(word, false_bit))
zeros_above = _instruction(lambda builder, word: builder.ctlz(word, false_bit))


@compiled
def adjacency_bits(starts: Integers, targets: NDArray[np.int32], vertices: Integers) -> Bits:
    """The adjacency matrix of the subgraph whose vertex i is vertices[i]."""
    position = np.full(len(starts), -1)
    for i in range(len(vertices)):
        position[vertices[i]] = i
    adjacent = np.zeros((len(vertices), len(vertices) // 64 + 1), np.uint64)
    for i in range(len(vertices)):
        for arc in range(starts[vertices[i]], starts[vertices[i] + 1]):
            j = position[targets[arc]]
            if j >= 0:
                adjacent[i, j >> 6] |= ONE << np.uint64(j & 63)
    return adjacent
