"""The squared slicer error that firmware reads."""

import numpy as np
from amaranth import Module, Signal
from amaranth.sim import Simulator
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tapsmith.model.base.format import Format
from tapsmith.model.base.model import Model
from tapsmith.model.base.modulation import MODULATIONS
from tapsmith.model.blocks.dfe.spec import Dfe
from tapsmith.rtl.control.counters import error_power
from tapsmith.rtl.stage import beat_shape
from tests.support.stages import dfes, random_block

TIGHT = Dfe(
    modulation=MODULATIONS["pam4"], input=Format(9, 5), tap=Format(4, 2), taps=(), soft=Format(8, 5)
)


@settings(max_examples=12)
@given(dfes(max_taps=1), st.booleans())
@example(TIGHT, False)
def test_the_error_is_squared_in_full_however_few_bits_it_gets(spec, dsp):
    lanes, frac = 2, spec.soft.frac
    out = Model.of(spec).process(random_block(spec.inputs, 60 * lanes, 1))
    errors = out["soft"] - (spec.modulation.level(out["digits"]).astype(np.int64) << frac)
    m, beat = Module(), Signal(beat_shape(spec.outputs, lanes))
    power, clocks = error_power(m, beat, spec.modulation, frac, spec.error_width, dsp=dsp)

    async def bench(ctx):
        for first in range(0, len(errors), lanes):
            rows = range(first, first + lanes)
            ctx.set(beat, [{name: codes[n].tolist() for name, codes in out.items()} for n in rows])
            await ctx.tick().repeat(clocks)
            assert ctx.get(power) == np.sum(errors[first : first + lanes] ** 2)

    simulator = Simulator(m)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
