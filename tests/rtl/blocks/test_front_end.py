"""The front end's hardware against its model, and that against fxpmath, on any input."""

from dataclasses import replace

import numpy as np
import pytest
from amaranth import Module, Signal, signed
from amaranth.sim import Simulator
from hypothesis import given, settings
from hypothesis import strategies as st

from tapsmith.model.base.architecture import Architecture
from tapsmith.model.base.boards import BOARDS
from tapsmith.model.base.chain import Chain
from tapsmith.model.base.format import Format
from tapsmith.model.base.model import Model
from tapsmith.model.blocks import block_cost
from tapsmith.model.blocks.agc.spec import Agc
from tapsmith.model.blocks.overload.spec import Overload
from tapsmith.model.blocks.timing_recovery.spec import SAMPLE, TimingRecovery
from tapsmith.model.datapath.dots import Dots
from tapsmith.rtl.parts.dots import dots
from tapsmith.sim.bench.referee import Referee
from tests.support.radio import radio_design
from tests.support.stages import assert_matches_model, random_block

WORD = Format(7, 6)


@settings(max_examples=25)
@given(st.integers(1, 3), st.integers(1, 5), st.integers(1, 16), st.booleans(), st.integers(0, 99))
def test_shared_multipliers_give_the_sums_of_products(sums, terms, clocks, dsp, seed):
    rng = np.random.default_rng(seed)
    signs = rng.choice([1, 1, -1], (sums, terms))
    plan = Dots(
        sums=sums,
        terms=terms,
        a_width=5,
        b_width=4,
        frac=2,
        result=Format(7, 0),
        clocks=clocks,
        dsp=dsp,
        subtracted=frozenset(np.flatnonzero(signs < 0).tolist()),
    )
    assert plan.steps <= clocks
    m, valid = Module(), Signal()
    pairs = [(Signal(signed(5)), Signal(signed(4))) for _ in range(sums * terms)]
    results = dots(m, plan, valid, pairs, "dots")

    async def bench(ctx):
        due = {}
        for clock in range(3 * clocks + plan.latency + 1):
            a, b = rng.integers(-16, 16, signs.shape), rng.integers(-7, 8, signs.shape)
            for ports, *values in zip(pairs, a.flat, b.flat, strict=True):
                for port, value in zip(ports, values, strict=True):
                    ctx.set(port, int(value))
            ctx.set(valid, clock % clocks == 0)
            if clock % clocks == 0:
                due[clock + plan.latency] = np.floor((signs * a * b).sum(axis=1) / 4 + 0.5)
            if clock in due:
                assert [ctx.get(each) for each in results] == due[clock].clip(-64, 63).tolist()
            await ctx.tick()

    simulator = Simulator(m)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()


def front_end(ratio, rails, samples_per_symbol):
    """With windows and gears so short that a few hundred samples pass through them."""
    overload = Overload(input=WORD, output=WORD, rails=rails, window_bits=3, threshold=rails)
    agc = Agc(
        input=WORD,
        output=Format(8, 7),
        rails=rails,
        middle=0,
        octave_bits=2,
        mantissa_bits=4,
        power_frac=12,
        reference=600,
        last_gear=2,
        watch_bits=4,
    )
    timing = TimingRecovery(
        input=agc.output,
        output=WORD,
        rails=rails,
        samples_per_symbol=samples_per_symbol,
        period=round(ratio * SAMPLE),
        tap=Format(6, 4),
        rows=((-1, 15, 3, -1), (-1, 11, 7, -1), (-1, 7, 11, -1), (-1, 3, 15, -1)),
        error=Format(8, 8),
        offset=Format(17, 22),
        proportional=14,
        integral=9,
        first_bits=1,
        last_gear=3,
        window_bits=2,
        threshold=1,
    )
    return Chain(overload=overload, agc=agc, timing=timing)


def rough_signal(chain, count, ratio):
    """Symbols that the loop can hold, then random codes, and then silence."""
    rng, field = np.random.default_rng(1), chain.inputs["values"]
    times = np.arange(count * 3 // 5)[:, None] / ratio
    signal = np.rint(24 * np.cos(np.pi * times) + rng.normal(0, 3, (len(times), field.count)))
    wild = random_block(chain.inputs, count // 5)["values"]
    return {"values": np.vstack([signal, wild, 0 * wild]).astype(int)}


@pytest.mark.parametrize(
    ("ratio", "rails", "samples_per_symbol", "clocks", "multipliers"),
    [(2, 2, 2, 1, "dsp"), (2.5, 1, 1, 1, "logic"), (5.3, 2, 1, 3, "dsp")],
)
def test_the_hardware_is_the_model(ratio, rails, samples_per_symbol, clocks, multipliers):
    chain = front_end(ratio, rails, samples_per_symbol)
    architecture = Architecture(clocks_per_symbol=clocks, multipliers=multipliers)
    built = assert_matches_model(chain, architecture, rough_signal(chain, 250, ratio))
    for name, own in built.paces.architectures.items():
        cost = block_cost(chain[name], own, BOARDS["ulx3s"].family)
        assert cost.timing() == built.components[name].timing


def test_the_model_is_fxpmath():
    chain = front_end(2.2, 2, 2)
    referee = Referee(chain)
    referee.follow("a rough signal", Model(chain), rough_signal(chain, 200, 2.2), 0)
    assert referee.failures == {}
    assert min(referee.symbols.values()) > 80


@given(st.floats(2, 40), st.integers(0, 99))
@settings(max_examples=20)
def test_symbols_are_never_closer_than_the_rate_says(ratio, seed):
    timing = replace(front_end(ratio, 1, 1)["timing"], proportional=22)
    model = Model.of(timing)
    model.process(random_block(timing.inputs, 2000, seed))
    assert np.diff(model.sources["stage"]).min() >= timing.rate.gap


def test_a_carrier_that_a_tone_pulls_to_its_limit_starts_again():
    keys = {"signal__modulation": "bpsk", "equalizer__forward_taps": 1}
    chain = radio_design("qpsk", **keys, frontend__carrier_hz=125_000).cores["rx"]
    behind = {name: chain[name] for name in ("derotator", "ffe", "dfe")}
    loops = {name: chain.loops[name] for name in ("phase", "search", "carrier")}
    chain = Chain(loops=loops, **behind)
    turns = np.cumsum(np.linspace(0, 0.26, 1200)).repeat(2)
    tone = 0.3 * 2 ** (chain.inputs["values"].width - 1) * np.exp(2j * np.pi * turns)
    values = np.rint(tone.view(float)).astype(int).reshape(-1, 4)
    model, found = Model(chain), []
    for row in values:
        model.process({"values": row[None]})
        found.append(model.registers()["frequency"] * chain["carrier"].frequency.lsb)
    highest = np.argmax(found)
    assert found[highest] > 0.23
    assert 0 in found[highest:]
    assert_matches_model(chain, Architecture(clocks_per_symbol=2), {"values": values})
