"""The serial DFE as terms: what every form of its hardware has to equal.

Its exact sum is in two parts, split where the hardware splits it. That changes no value, and lets
the solver take one part at a time. Past symbols are listed with the newest first.
"""

from collections.abc import Mapping, Sequence

import z3

from tapsmith.model.base.format import signed_width
from tapsmith.model.blocks.dfe.spec import Dfe
from tapsmith.sim.prove.terms import Term, clamped, joined, narrowed, part, resized


def exact_sum(spec: Dfe, rail: int, partial: Term, newest: Sequence[Term]) -> Term:
    """A `partial_sum`, completed with the `newest` symbols that it left out."""
    lowest = _constant(-int(spec.table[:, :, 0, rail].sum()))
    return plus(partial, plus(feedback(spec, rail, dict(enumerate(newest))), lowest))


def decide(spec: Dfe, partials: Sequence[Term], newest: Sequence[Term]) -> tuple[Term, Term]:
    """The symbol and the soft values, from each component's `partial_sum`."""
    modulation, digits, softs = spec.modulation, [], []
    for rail, partial in enumerate(partials):
        softs.append(narrowed(exact_sum(spec, rail, partial, newest), spec.exact_frac, spec.soft))
        level = resized(softs[-1], spec.soft.width + 1) >> (spec.soft.frac + 1)
        digit = clamped(level + modulation.levels // 2, 0, modulation.levels - 1)
        digits.append(resized(digit, modulation.digit_bits))
    return joined(digits), joined(softs)


def partial_sum(spec: Dfe, rail: int, value: Term, past: Sequence[Term], depth: int) -> Term:
    """The input, and the `feedback` of all but the newest `depth` taps."""
    shift = spec.exact_frac - spec.input.frac
    older = feedback(spec, rail, {tap: past[tap] for tap in range(depth, len(spec.taps))})
    return plus(resized(value, value.size() + shift) << shift, older)


def feedback(spec: Dfe, rail: int, symbols: Mapping[int, Term]) -> Term:
    """What `symbols` add through their taps, beyond what the lowest level would."""
    bits, total, low, high = spec.modulation.digit_bits, _constant(0), 0, 0
    for tap in sorted(symbols, reverse=True):
        for source, products in enumerate(spec.table[tap, :, :, rail].tolist()):
            steps = [products[0] - product for product in products]
            low, high = low + min(steps), high + max(steps)
            width, digit = signed_width(low, high), part(symbols[tap], source * bits, bits)
            chosen = z3.BitVecVal(0, width)
            for number, step in enumerate(steps):
                chosen = z3.If(digit == number, step, chosen)
            total = resized(total, width) + chosen
    return total


def plus(first: Term, second: Term) -> Term:
    width = max(first.size(), second.size()) + 1
    return resized(first, width) + resized(second, width)


def _constant(value: int) -> Term:
    return z3.BitVecVal(value, signed_width(value, value))
