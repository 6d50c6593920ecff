"""One of many words by its address, for half a LUT a bit."""

from collections.abc import Mapping, Sequence
from functools import reduce
from itertools import groupby
from operator import or_

from amaranth import Cat, Const, Module, Mux, Value

from tapsmith.model.base.family import LUT_INPUTS
from tapsmith.rtl.parts.pipeline import register

_LONGEST_RELAY = 8  # pairs of words, each of which takes a clock

_Pair = tuple[int, Value, Value]
"""An address without its lowest bit, and the even and the odd word there."""


def read_back(m: Module, words: Mapping[int, Value], address: Value) -> tuple[Value, int]:
    """The word at `address` or else zero, and the clocks for which `address` must stand."""
    pairs = [
        (half, words.get(2 * half, Const(0)), words.get(2 * half + 1, Const(0)))
        for half in sorted({place // 2 for place in words})
    ]
    found, longest = [], 0
    # Taps are narrower than the other words, so they have relays of their own.
    for _, group in groupby(pairs, key=lambda pair: (pair[1] | pair[2]).shape().signed):
        alike = list(group)
        longest = max(longest, min(len(alike), _LONGEST_RELAY))
        for first in range(0, len(alike), _LONGEST_RELAY):
            found.append(_relay(m, alike[first:][:_LONGEST_RELAY], address))
    clocks = 2 + longest
    while len(found) > LUT_INPUTS:
        groups = (found[n:][:LUT_INPUTS] for n in range(0, len(found), LUT_INPUTS))
        found, clocks = [register(m, reduce(or_, each), "merged") for each in groups], clocks + 1
    return reduce(or_, found), clocks


def _relay(m: Module, pairs: Sequence[_Pair], address: Value) -> Value:
    """A row of registers, with one LUT for each bit of each pair.

    Up to the pair that is asked for, every bit carries the address's lowest. From there on, it
    carries the word that this bit chose.
    """
    asked = [register(m, address[1:] == half, "asked") for half, _, _ in pairs]
    shape = reduce(or_, (even | odd for _, even, odd in pairs)).shape()
    passed = register(m, address[0] & Cat(asked).any(), "is_odd").replicate(shape.width)
    for is_asked, (_, *both) in zip(asked, pairs, strict=True):
        even, odd = (word | Const(0, shape) for word in both)
        chosen = (passed & odd) | (~passed & even)
        passed = register(m, Mux(is_asked, chosen, passed), "relay", shape)
    return passed
