"""Hypothesis strategies for the stages that serve several streams, or a rational rate."""

from dataclasses import replace

from hypothesis import strategies as st

from tapsmith.model.base.modulation import MODULATIONS
from tapsmith.model.base.streams import Streams
from tapsmith.model.blocks.cross_dfe.spec import CrossDfe
from tapsmith.model.blocks.rational_fir.spec import RationalFir
from tests.support.stages import dfes, feedforwards, taps


def _rows(draw, fir, sets):
    rows = range(sets * len(fir.taps))
    return tuple(draw(taps(fir.tap, fir.rails, len(fir.taps[0]))) for _ in rows)


@st.composite
def matrix_firs(draw):
    fir, streams = draw(feedforwards(3)), draw(st.integers(2, 3))
    return replace(fir, taps=_rows(draw, fir, streams), streams=streams)


@st.composite
def rational_firs(draw):
    fir = draw(feedforwards(4))
    samples, symbols = draw(st.sampled_from([(4, 3), (3, 2), (7, 3), (6, 5)]))
    shared = {name: getattr(fir, name) for name in ("sample", "tap", "sum", "rails")}
    return RationalFir(**shared, taps=_rows(draw, fir, symbols), samples=samples, symbols=symbols)


@st.composite
def cross_dfes(draw):
    name, streams = draw(st.sampled_from([("pam2", 3), ("pam4", 2), ("qpsk", 2), ("qam16", 2)]))
    dfe = draw(dfes(0, st.just(MODULATIONS[name])))
    ages = range(draw(st.sampled_from([2, 3, 1, 0])))
    return CrossDfe(
        modulation=Streams.of(dfe.modulation, streams),
        taps=tuple(draw(taps(dfe.tap, dfe.modulation.rails, streams**2)) for _ in ages),
        **{name: getattr(dfe, name) for name in ("input", "tap", "product", "soft")},
    )
