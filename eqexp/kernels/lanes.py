"""The innermost loop of the local searches, in explicit vector instructions.

Rows are too short for LLVM's own vectorizer to pay off. It lowers these vectors to whatever the
processor has.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 16
FORBIDDEN = 2**30

_INT = ir.IntType(32)
_VECTOR = ir.VectorType(_INT, LANES)


def _least_price(_typing: Any, *argument_types: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pressure, tabu, toll, prices = (
            context.make_array(signature.args[i])(context, builder, args[i]) for i in range(4)
        )
        vertex, move, scale = args[4:]
        width = builder.extract_value(pressure.shape, 1)
        row = builder.mul(vertex, width)

        def lanes_at(array: Any, offset: Any) -> Any:
            return builder.bitcast(builder.gep(array.data, [offset]), _VECTOR.as_pointer())

        def spread(value: Any) -> Any:
            first = builder.insert_element(_VECTOR(None), builder.trunc(value, _INT), _INT(0))
            return builder.shuffle_vector(first, first, _VECTOR(None))

        forbidden = _VECTOR([FORBIDDEN] * LANES)
        least = cgutils.alloca_once_value(builder, forbidden)
        with cgutils.for_range_slice(builder, width.type(0), width, width.type(LANES)) as (c, _):
            cell = builder.add(row, c)
            price = builder.mul(builder.load(lanes_at(pressure, cell), align=4), spread(scale))
            price = builder.add(price, builder.load(lanes_at(toll, c), align=4))
            barred = builder.icmp_signed(
                ">", builder.load(lanes_at(tabu, cell), align=4), spread(move)
            )
            price = builder.select(barred, forbidden, price)
            builder.store(price, lanes_at(prices, c), align=4)
            so_far = builder.load(least)
            builder.store(
                builder.select(builder.icmp_signed("<", price, so_far), price, so_far), least
            )
        reduce = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(_INT, [_VECTOR]), f"llvm.vector.reduce.smin.v{LANES}i32"
        )
        return builder.sext(builder.call(reduce, [builder.load(least)]), ir.IntType(64))

    return types.int64(*argument_types[:4], types.int64, types.int64, types.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def least_price(
    typing: Any, pressure: Any, tabu: Any, toll: Any, prices: Any, v: Any, move: Any, scale: Any
) -> Any:
    """Set prices[c] = scale·pressure[v, c] + toll[c], or FORBIDDEN if tabu[v, c] > move.

    Returns the least price. All four arrays are contiguous int32, in rows of whole vectors.
    """
    return _least_price(typing, pressure, tabu, toll, prices)
