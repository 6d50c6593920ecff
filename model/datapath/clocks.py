"""How long the common parts of the hardware take. The cost model counts on the same figures."""

from functools import cache

from tapsmith.model.datapath.network import Input, Network, Term
from tapsmith.model.datapath.shift_add import total

FETCH_CLOCKS = 2
"""From asking a ring for a word until that word stands at its reader."""
RING_LATENCY = 3
"""From asking a filter's history for a row until it is there."""
TABULATED_BITS = 6
"""Up to so many, a square in logic is smaller as a table than as a product."""
_FEW_CLOCKS, _FEW_BITS = 8, 2


def pick_clocks(index_bits: int) -> int:
    """Of a multiplexer with a register after each choice of one in four."""
    return -(-index_bits // 2)


def division_clocks(lanes: int) -> int:
    """Of a recursion on digits."""
    return (lanes - 1).bit_length() + 1


def multiplier_clocks(a_width: int, b_width: int, *, dsp: bool, far: bool = False) -> int:
    """With `far`, a DSP block has registers of its own for its operands."""
    return 1 + (far if dsp else partial_product_tree(a_width, b_width).latency)


@cache
def partial_product_tree(a_width: int, b_width: int) -> Network:
    """From `a` or zero, for each bit of `b`, to their product."""
    half = 1 << (a_width - 1)
    rows = tuple(Input(f"row{n}", -half, half - 1) for n in range(b_width))
    # In two's complement the top bit counts negatively.
    terms = [Term(row, n, -1 if row is rows[-1] else 1) for n, row in enumerate(rows)]
    return Network(rows, (total(terms).node,))


def waits_in_ring(bits: int, clocks: int, spacing: int) -> bool:
    """Whether a memory is cheaper than registers, for a word that waits `clocks` for its beat."""
    return clocks - spacing >= _FEW_CLOCKS and bits > _FEW_BITS


def ring_address_bits(clocks: int, spacing: int, back: int) -> int:
    """Of a ring that is read `clocks` after it is written, for the word of `back` beats before."""
    return (back + -(-max(clocks, 0) // spacing)).bit_length()
