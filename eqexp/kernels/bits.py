"""Sets of vertices as rows of 64-bit words."""

from functools import cache
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from eqexp.kernels.jit import Array, inlined

Word = Any  # np.uint64 inside a kernel

ONE = np.uint64(1)


def _count_bits(_typing: Any, _word: Any) -> Any:
    return types.int64(types.uint64), lambda _c, builder, _s, args: builder.ctpop(args[0])


def _lowest(_typing: Any, _word: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], context.get_constant(types.boolean, True))

    return types.int64(types.uint64), emit


def _highest(_typing: Any, _word: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        zeros = builder.ctlz(args[0], context.get_constant(types.boolean, True))
        return builder.xor(zeros, context.get_constant(types.int64, 63))

    return types.int64(types.uint64), emit


# One instruction each. `lowest` and `highest` give a bit's position, and need a word that has one.
count_bits = intrinsic(_count_bits)
lowest = intrinsic(_lowest)
highest = intrinsic(_highest)


@inlined
def bit(vertex: int) -> Word:
    """The vertex's bit within its word, which is word `vertex >> 6`."""
    return ONE << np.uint64(vertex & 63)


@inlined
def without_lowest(word: Word) -> Word:
    """Return the word with its lowest set bit cleared."""
    return word & (word - ONE)


def pack(matrix: Array) -> Array:
    """Turn each row of a Boolean matrix into a bitset."""
    matrix = np.ascontiguousarray(matrix)  # or packbits is many times slower
    rows, columns = matrix.shape
    packed = np.zeros((rows, 8 * ((columns + 63) // 64)), dtype=np.uint8)
    packed[:, : (columns + 7) // 8] = np.packbits(matrix, axis=1, bitorder="little")
    return packed.view("<u8").astype(np.uint64, copy=False)


def unpack(bitsets: Array, columns: int) -> Array:
    """Turn bitsets back into a Boolean matrix with so many columns."""
    as_bytes = bitsets.astype("<u8", copy=False).view(np.uint8)
    return np.unpackbits(as_bytes, axis=1, count=columns, bitorder="little").view(np.bool_)


def distinct_rows(words: Array) -> Array:
    """Return the place of each distinct row of 64-bit words.

    A hash is far quicker than comparing them. It may miss a row, so no proof can rest on this.
    """
    halves = np.ascontiguousarray(words).view(np.uint32)
    return np.unique(halves @ _factors(halves.shape[1]), return_index=True)[1]


@cache
def _factors(count: int) -> Array:
    return np.random.default_rng(0).integers(2**64, size=count, dtype=np.uint64)
