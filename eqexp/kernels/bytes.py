"""Rows of bytes, 64 at a time, in explicit vector instructions.

A table is a contiguous uint8 matrix whose rows are whole blocks of 64. Block w of a row goes with
word w of a bitset.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_BYTE, _WORD = ir.IntType(8), ir.IntType(64)
_BLOCK = ir.VectorType(_BYTE, 64)
_INDEX = types.int64


def _block(context: Any, builder: Any, kind: Any, table: Any, row: Any, block: Any) -> Any:
    array = context.make_array(kind)(context, builder, table)
    start = builder.mul(row, builder.extract_value(array.shape, 1))
    offset = builder.add(start, builder.shl(block, _WORD(6)))
    return builder.bitcast(builder.gep(array.data, [offset]), _BLOCK.as_pointer())


def _spread(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_BLOCK(None), builder.trunc(value, _BYTE), ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), 64)(None))


def _add_where(_typing: Any, table: Any, _row: Any, _block_: Any, _word: Any, _step: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        place = _block(context, builder, table, *args[:3])
        old = builder.load(place, align=1)
        chosen = builder.bitcast(args[3], ir.VectorType(ir.IntType(1), 64))
        new = builder.select(chosen, builder.add(old, _spread(builder, args[4])), old)
        builder.store(new, place, align=1)

    return types.void(table, _INDEX, _INDEX, types.uint64, _INDEX), emit


def _at_most(_typing: Any, table: Any, _row: Any, _block_: Any, base: Any, _slack: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        values = builder.load(_block(context, builder, table, *args[:3]), align=1)
        bases = builder.load(_block(context, builder, base, args[3], _WORD(0), args[2]), align=1)
        limits = builder.add(bases, _spread(builder, args[4]))
        return builder.bitcast(builder.icmp_unsigned("<=", values, limits), _WORD)

    return types.uint64(table, _INDEX, _INDEX, base, _INDEX), emit


def _least(_typing: Any, table: Any, _row: Any, _blocks: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        least = cgutils.alloca_once_value(builder, _BLOCK([255] * 64))
        with cgutils.for_range(builder, args[2]) as loop:
            values = builder.load(
                _block(context, builder, table, args[0], args[1], loop.index), align=1
            )
            so_far = builder.load(least)
            lower = builder.icmp_unsigned("<", values, so_far)
            builder.store(builder.select(lower, values, so_far), least)
        reduce = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(_BYTE, [_BLOCK]), "llvm.vector.reduce.umin.v64i8"
        )
        return builder.zext(builder.call(reduce, [builder.load(least)]), _WORD)

    return types.int64(table, _INDEX, _INDEX), emit


def _copy_block(_typing: Any, table: Any, _row: Any, _other: Any, _block_: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        to, source = (_block(context, builder, table, args[0], row, args[3]) for row in args[1:3])
        builder.store(builder.load(source, align=1), to, align=1)

    return types.void(table, _INDEX, _INDEX, _INDEX), emit


# copy_block(table, row, other, block) overwrites a block of the row with the other row's.
copy_block = intrinsic(_copy_block)
# add_where(table, row, block, word, step) adds step to the bytes whose bits are set in word.
add_where = intrinsic(_add_where)
# at_most(table, row, block, base, slack) has a bit for each byte that is at most base[0] + slack.
at_most = intrinsic(_at_most)
# least(table, row, blocks) is the least byte of the row's first blocks.
least = intrinsic(_least)
