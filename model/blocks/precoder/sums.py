"""The sums of a precoder's loop with fixed taps. The hardware and its cost both follow this."""

from typing import NamedTuple

from tapsmith.model.base.taps import tap_matrices
from tapsmith.model.blocks.precoder.spec import Precoder
from tapsmith.model.datapath.network import Input
from tapsmith.model.datapath.shift_add import Terms, share, signed_digits

TABLE_BITS = 5
_MOST_TERMS = 4  # two carry chains, one behind the other, take as long as tables and one chain


class Link(NamedTuple):
    """One tap of the transposed form. It adds to what the next older link made a symbol ago."""

    word: int
    """The age of the word that it reads."""
    taps: list[int]
    """For each component of that word."""
    terms: Terms | None
    """Its products as a few shifts and adders, or None if they need tables or multipliers."""


class Sums:
    """For each component, the links from the youngest, which also adds the level, to the oldest."""

    def __init__(self, spec: Precoder, *, dsp: bool) -> None:
        self.spec, self.width = spec, sum_width(spec)
        rails = range(spec.modulation.rails)
        matrices = tap_matrices(spec.taps, len(rails))
        self.links: list[list[Link]] = []
        for rail in rails:
            live = [tap for tap in enumerate(matrices[..., rail].tolist()) if any(tap[1])]
            self.links.append([Link(age - n, taps, None) for n, (age, taps) in enumerate(live)])
        ages = 1 + max((link.word for links in self.links for link in links), default=0)
        self.words = [
            [Input(f"sent{age}_{rail}", spec.tx.low, spec.tx.high) for rail in rails]
            for age in range(ages)
        ]
        if not dsp and not spec.product:
            self.links = [self._with_terms(links) for links in self.links]

    def _with_terms(self, links: list[Link]) -> list[Link]:
        every = {n: self._terms(link) for n, link in enumerate(links)}
        few = {n: terms for n, terms in every.items() if len(terms) + 1 + (not n) <= _MOST_TERMS}
        for n, terms in zip(list(few), share(list(few.values())), strict=True):
            if all(term.node.depth < 2 for term in terms):
                few[n] = terms
        return [link._replace(terms=few.get(n)) for n, link in enumerate(links)]

    def _terms(self, link: Link) -> Terms:
        scale = 1 << (self.spec.exact_frac - self.spec.product_frac)
        products = zip(self.words[link.word], link.taps, strict=True)
        return [term for word, tap in products for term in signed_digits(word, -tap * scale)]


def sum_width(spec: Precoder) -> int:
    """The modulo is a wrap, so no sum keeps the bits above the output's."""
    width = spec.exact_frac + spec.tx.width - spec.tx.frac
    if spec.tx.rounding != "toward-zero":
        return width
    # This rounding alone needs the sign of the sum before it wraps.
    product = spec.product.width if spec.product else spec.tap.width + spec.tx.width
    widest = max(width, product + spec.exact_frac - spec.product_frac)
    return widest + (len(spec.taps) * spec.modulation.rails).bit_length()
