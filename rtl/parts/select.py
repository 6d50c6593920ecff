"""Multiplexers and tables: gates only, where a comparison or a product would be slow."""

from collections.abc import Iterable, Sequence

import numpy as np
from amaranth import Cat, Const, Mux, Value, signed

from tapsmith.model.base.family import LUT_INPUTS
from tapsmith.model.base.format import signed_width
from tapsmith.model.common.arrays import Codes


def select(index: Value, options: Sequence[Value]) -> Value:
    """`options[index]`. The options have one shape."""
    if len(options) == 1:
        return options[0]
    width = len(options[0])
    padding = Const(0, _stride(width) - width)
    word = _word(Cat(Cat(option, padding) for option in options), index, width)
    return word.as_signed() if options[0].shape().signed else word


def pick(index: Value, keys: Iterable[int], options: Sequence[Value]) -> Value:
    """`options[keys[index]]`, selected by only those bits of `index` that change the key."""
    keys, used = list(keys), []
    for bit in reversed(range(len(index))):
        low, high = ([k for n, k in enumerate(keys) if n >> bit & 1 == side] for side in (0, 1))
        if low == high:
            keys = low
        else:
            used.append(index[bit])
    return select(Cat(reversed(used)), [options[key] for key in keys])


def lookup(index: Value, codes: Sequence[int]) -> Value:
    """`codes[index]` from a constant table, as a signed value."""
    width = signed_width(min(codes), max(codes))
    if len(set(codes)) == 1:
        return Const(codes[0], signed(width))
    stride = _stride(width)
    table = sum((code % (1 << width)) << (n * stride) for n, code in enumerate(codes))
    return _word(Const(table, len(codes) * stride), index, width).as_signed()


def signed_codes(width: int) -> Codes:
    """What each pattern of so many bits stands for."""
    return np.roll(np.arange(1 << width) - (1 << (width - 1)), 1 << (width - 1))


def at_least(bits: Value, bound: int) -> Value:
    """Whether unsigned `bits` reach `bound`."""
    if len(bits) <= LUT_INPUTS:
        table = sum(1 << code for code in range(bound, 1 << len(bits)))
        return Const(table, 1 << len(bits)).bit_select(bits.as_unsigned(), 1)
    split = len(bits) // 2
    high, low = divmod(bound, 1 << split)
    upper = bits[split:]
    return Mux(at_least(bits[:split], low), at_least(upper, high), at_least(upper, high + 1))


def exceeds(value: Value, bound: int) -> Value:
    """Whether signed `value` is above `bound`."""
    raised = bound + 1 + (1 << (len(value) - 1))
    if not 0 < raised < 1 << len(value):
        return Const(raised <= 0)
    return at_least(Cat(value[:-1], ~value[-1]), raised)


def _stride(width: int) -> int:
    """Words lie a power of two apart, or finding one would take a multiplier."""
    return 1 << (width - 1).bit_length()


def _word(words: Value, index: Value, width: int) -> Value:
    return words.bit_select(Cat(Const(0, (width - 1).bit_length()), index), width)
