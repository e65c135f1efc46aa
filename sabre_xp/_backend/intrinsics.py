"""Single machine instructions that Numba does not offer. Only compiled kernels can call them."""

from typing import Any

from numba import types
from numba.extending import intrinsic


@intrinsic
def float_bits(typing_context: Any, value: Any) -> Any:
    """Return the bits of a float as a signed integer of the same width."""
    integer = types.Integer.from_bitwidth(value.bitwidth)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(integer))

    return integer(value), emit


@intrinsic
def bit_count(typing_context: Any, word: Any) -> Any:
    """Return the number of bits that are set in a 64-bit word."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.uint64), emit


@intrinsic
def lowest_bit(typing_context: Any, word: Any) -> Any:
    """Return the number of the lowest bit that is set in a 64-bit word, or 64 if none is."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(types.boolean, False))

    return types.int64(types.uint64), emit
