"""The self-test, with the real host code on its UART."""

import runpy
import shutil
from contextlib import nullcontext
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
import serial
from amaranth import Module, Signal
from amaranth.sim import Simulator
from scipy import stats

import tapsmith
from tapsmith.fpga.selftest.host import Host, connect
from tapsmith.fpga.selftest.noise import Gaussian
from tapsmith.fpga.selftest.plan import plan_selftest
from tapsmith.model.base.boards import BOARDS
from tapsmith.model.base.modulation import MODULATIONS
from tapsmith.model.base.prbs import MIDDLE_TERMS, Prbs
from tapsmith.model.kinds import kind_names
from tapsmith.model.selftest import gaussian
from tapsmith.model.selftest.registers import selftest_map
from tapsmith.model.selftest.run import BLOCK, expected_counts
from tapsmith.rtl.verilog import render
from tapsmith.sim import selftest as runner
from tapsmith.sim.bench.board import simulated_board
from tapsmith.sim.noise_scale import noise_scale_for
from tests.support.cli import run
from tests.support.designs import EXAMPLE_CHANNEL, adaptive_design, make_design, written
from tests.support.slow import slow

needs_verilator = pytest.mark.skipif(not shutil.which("verilator"), reason="needs Verilator")
CTLE = {
    "channel__pulse": None,
    "channel__file": EXAMPLE_CHANNEL,
    "channel__baud": "10.3125G",
    "channel__noise_rms": 0.01,
    "channel__receive": {"zeros": ["1.2G"], "poles": ["5G", "20G"], "dc_gain_db": -10},
}


@pytest.mark.parametrize("order", MIDDLE_TERMS)
def test_prbs_follows_its_polynomial(order):
    prbs = Prbs(order)
    digits, _ = prbs.digits(MODULATIONS["qam64"], 500, prbs.seed)
    bits = (digits[..., None] >> np.array([2, 1, 0]) & 1).ravel()
    assert bits.any()
    np.testing.assert_array_equal(
        bits[order:], bits[:-order] ^ bits[order - prbs.middle : -prbs.middle]
    )


def test_the_noise_has_true_tails_to_seven_deviations():
    values = gaussian.magnitudes().reshape(gaussian.OCTAVES + 1, -1) / 2**gaussian.FRAC
    octaves = 0.5 ** np.minimum(np.arange(gaussian.OCTAVES + 1) + 1, gaussian.OCTAVES)
    chances = np.broadcast_to(octaves[:, None] / values.shape[1], values.shape)
    assert chances.sum() == 1 and (chances * values**2).sum() == pytest.approx(1, abs=3e-4)
    for sigmas in np.arange(0.25, 7.01, 0.05):
        assert chances[values > sigmas].sum() == pytest.approx(
            2 * stats.norm.sf(sigmas), rel=1 / 32
        )


def test_the_noise_is_white_and_its_large_values_do_not_cluster():
    noise = gaussian.Gaussian()(1 << 22) / 2**gaussian.FRAC
    assert stats.kstest(noise[:100_000], "norm").statistic < 0.012
    large = np.abs(noise) > 3
    assert large.mean() == pytest.approx(2 * stats.norm.sf(3), rel=0.04)
    for series in noise, large - large.mean():
        lags = [series[lag:] @ series[:-lag] for lag in range(1, 9)]
        assert np.abs(lags).max() < 5 / np.sqrt(len(series)) * (series @ series)


def test_the_hardware_reaches_every_octave_of_the_tail():
    rng = np.random.default_rng(0)
    words = rng.integers(1 << 63, 1 << 64, 200, np.uint64) >> (np.arange(200, dtype=np.uint64) % 45)
    m, word, got = Module(), Signal(64), []
    sample = Gaussian.shape(m, word)

    async def bench(ctx):
        for value in words.tolist() + [0] * Gaussian.latency:
            ctx.set(word, value)
            got.append((await ctx.tick().sample(sample))[-1])

    simulator = Simulator(m)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    assert got[Gaussian.latency :] == gaussian.samples(words).tolist()
    assert max(map(abs, got)) > 7 << gaussian.FRAC


@needs_verilator
def test_counts_equal_the_model_and_agree_with_the_prediction(tmp_path):
    design = written(tmp_path, hardware__taps="reloadable")
    plan = plan_selftest(design, BOARDS["ulx3s"], 2e6)
    emulation = plan.emulation
    with simulated_board(tmp_path, plan) as name, serial.Serial(name, timeout=60) as port:
        host = Host(port, emulation)
        for scale, blocks in (4.6, 16), (6.5, 2):
            counts = host.count(emulation.gains(scale), blocks)
            assert counts == expected_counts(emulation, emulation.gains(scale), blocks)
            assert counts.symbol_errors > 300 and host.flag("locked") and not host.flag("passed")
            predicted = plan.prediction(scale)
            assert counts.symbol_errors / blocks / BLOCK == pytest.approx(predicted.ser, rel=0.2)
            assert counts.bit_errors / blocks / BLOCK / 2 == pytest.approx(predicted.ber, rel=0.2)
        assert host.count(emulation.gains(), 1).symbol_errors == 0 and host.flag("passed")

        driver = runpy.run_path(str(tmp_path / "firmware/mild_rx.py"))
        core = driver["Core"](*host.bus())
        assert core.taps() == driver["TAPS"]["mild"] == list(design.cores["rx"].words)
        core.capture()
        assert core.capture()["snr_db"] == pytest.approx(design.fixed_snr_db, abs=0.2)
        core.load(negated := [-word for word in core.taps()])
        assert core.commit() > BLOCK and core.taps() == negated
        assert not host.flag("locked")
        with pytest.raises(tapsmith.CheckError, match="refused"):
            host.access("tx", 0)
        with pytest.raises(tapsmith.CheckError, match="another bitstream"):
            Host(port, replace(emulation, length=3))


@needs_verilator
@pytest.mark.parametrize(
    "keys",
    [
        {"equalizer__kind": "thp", "hardware__lanes": 3, "hardware__tlast": True},
        {
            "signal__modulation": "qam16",
            "channel__pulse": [[0.2, 0.1], [0.8, 0.2], [1, -0.3], [0.5, 0], [0.3, 0.4]],
            "channel__samples_per_symbol": 2,
            "hardware__clocks_per_symbol": 8,
            "hardware__board": "icebreaker",
        },
    ],
)
@pytest.mark.slow
def test_other_links(tmp_path, keys):
    written(tmp_path, **keys)
    ran = run("selftest", tmp_path, "--simulate", "--symbols", 30000, "--noise-scale", 7, "--json")
    assert ran.status == 0 and ran.json["simulated"]
    assert ran.json["symbol_errors"] == ran.json["model_symbol_errors"] > 100
    assert ran.json["ber"] == pytest.approx(ran.json["predicted_ber"], rel=0.3)


@needs_verilator
def test_one_tap_that_is_one_code_off_fails_though_it_causes_no_error(tmp_path):
    design = written(tmp_path)
    *words, last = design.cores["rx"].words
    wrong = replace(design.fixed, receiver=design.cores["rx"].with_words([*words, last + 1]))
    for name, text in render(replace(design, fixed=wrong)).items():
        (tmp_path / name).write_text(text)
    ran = run("selftest", tmp_path, "--simulate", "--symbols", 1)
    assert ran.status == 1 and "FAILED" in ran.out and " 0 in 16,384 symbols" in ran.out
    assert "Verilator, not a board" in ran.out


@pytest.mark.parametrize(
    "keys",
    [CTLE, *slow(CTLE | {"channel__samples_per_symbol": 2, "signal__modulation": "qpsk"})],
    ids=["pam4", "qpsk, half-spaced"],
)
def test_coloured_noise_gives_the_errors_of_the_designs_own_channel(keys):
    design = make_design(**keys)
    plan, scale = plan_selftest(design, BOARDS["ulx3s"], 1e8), noise_scale_for(design, 0.33)
    counts = expected_counts(plan.emulation, plan.emulation.gains(scale), 64)
    own = tapsmith.ber(design, symbols=1 << 20, noise_scale=scale, workers=1)
    assert counts.symbol_errors == pytest.approx(own.symbol_errors, rel=0.15)
    assert plan.prediction(scale).ser == pytest.approx(own.prediction.ser, rel=0.1)


@pytest.mark.slow
@needs_verilator
def test_the_hardware_colours_its_noise_as_the_model_does(tmp_path):
    design = written(tmp_path, **CTLE, channel__samples_per_symbol=2)
    result = tapsmith.selftest(tmp_path, symbols=1, noise_scale=noise_scale_for(design, 0.4))
    assert result.passed and result.counts.symbol_errors > 50
    assert "noise coloured by" in result.describe()


def test_a_long_pulse_is_not_cut_short_unasked():
    design = make_design(channel__pulse=[1, 0.5, *[0] * 400, 0.2], channel__noise_rms=0.05)
    plan = plan_selftest(design, BOARDS["ulx3s"], 1e8)
    assert plan.prediction().ber == pytest.approx(tapsmith.predict(design).ber, rel=0.1)
    longer = make_design(channel__pulse=[1, 0.5, *[0] * 1100, 0.2], channel__noise_rms=0.05)
    with pytest.raises(tapsmith.InputError, match=r"needs 1,103 symbols.*--pulse-symbols"):
        plan_selftest(longer, BOARDS["ulx3s"], 1e8)


class ModelledHost:
    """A board that gives the model's counts, and `late` more errors after its first two blocks."""

    def __init__(self, emulation, late, locked):
        self.emulation, self.late, self.locked = emulation, late, locked

    def count(self, gains, blocks):
        counts = expected_counts(self.emulation, gains, blocks)
        return replace(counts, symbol_errors=counts.symbol_errors + self.late * (blocks > 2))

    def flag(self, name):
        return self.locked

    def restart(self, gains):
        pass


@pytest.mark.parametrize(
    ("scale", "late", "locked", "passed"),
    [
        (1, 0, True, True),
        (6, 0, True, True),
        (1, 3, True, False),
        (6, 20_000, True, False),
        (15, 0, False, False),
    ],
)
def test_a_run_that_outlasts_the_model_is_judged_to_its_end(
    tmp_path, monkeypatch, scale, late, locked, passed
):
    tapsmith.save_design(make_design(), tmp_path)
    monkeypatch.setattr(runner, "_MODELLED_BLOCKS", 2)
    monkeypatch.setattr(runner, "simulated_board", lambda *_: nullcontext("board"))
    monkeypatch.setattr(runner, "connect", lambda _, link, __: ModelledHost(link, late, locked))
    result = tapsmith.selftest(tmp_path, symbols=20 * BLOCK, noise_scale=scale)
    assert result.passed == passed and ("FAILED" in result.describe()) != passed


@pytest.mark.parametrize(("patience", "connects"), [(60, True), (0, False)])
def test_a_port_that_is_absent_and_then_mute_is_waited_for(patience, connects):
    emulation = plan_selftest(make_design(), BOARDS["ulx3s"], 1e8).emulation
    build = selftest_map(emulation)["build"].reset[0].to_bytes(5, "little")
    port = Mock(**{"read.side_effect": [b"", build]})
    port.open.side_effect = [serial.SerialException("no such file"), None, None]
    with nullcontext() if connects else pytest.raises(tapsmith.InputError, match="cannot open"):
        connect(port, emulation, patience)
    assert port.open.call_count == (3 if connects else 1)


def test_a_short_emulation_is_predicted_as_what_it_is():
    design = make_design(channel__pulse=[0, 0, 1, 0.5, *[0] * 20, 0.2], channel__noise_rms=0.05)
    whole, short = (plan_selftest(design, BOARDS["ulx3s"], 1e8, n) for n in (None, 2))
    assert (whole.emulation.length, whole.emulation.lead) == (23, 2)
    assert short.emulation.energy_share == pytest.approx(1.25 / 1.29)
    assert whole.prediction().ber == pytest.approx(tapsmith.predict(design).ber, rel=0.1)
    assert short.prediction().ber < whole.prediction().ber / 100


def test_adaptive_taps_on_a_short_emulation_have_no_prediction():
    design = adaptive_design(signal__coding="differential")
    whole, short = (plan_selftest(design, BOARDS["ulx3s"], 1e8, n) for n in (None, 2))
    assert whole.prediction() and short.prediction() is None


def test_the_prediction_allows_for_overlapped_loops_at_the_raised_noise():
    design = make_design(equalizer__parallel="overlap", hardware__lanes=4, equalizer__warm_up=6)
    plan = plan_selftest(design, BOARDS["ulx3s"], 1e8)
    counts = expected_counts(plan.emulation, plan.emulation.gains(5), 16)
    assert counts.symbol_errors / 16 / BLOCK == pytest.approx(plan.prediction(5).ser, rel=0.15)


def test_a_blind_start_with_no_front_end_is_refused(tmp_path):
    tapsmith.save_design(adaptive_design({"start": "spike", "training": "blind"}), tmp_path)
    for command in ["bitstream"], ["selftest", "--simulate"]:
        ran = run(*command, tmp_path)
        assert ran.status == 2 and "cannot start this core" in ran.err


@needs_verilator
@pytest.mark.slow
@pytest.mark.parametrize("training", ["prbs7", "stream"])
def test_a_core_is_trained_from_a_spike(tmp_path, training):
    adaptation = {"start": "spike", "training": training, "gears": [2000]}
    keys = {"equalizer__forward_taps": 3, "equalizer__feedback_taps": 2}
    written(tmp_path, **keys, hardware__taps="adaptive", hardware__adaptation=adaptation)
    result = tapsmith.selftest(tmp_path, symbols=BLOCK)
    assert result.passed and result.counts.symbol_errors < BLOCK / 100


@needs_verilator
@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        *({"equalizer__kind": kind} for kind in kind_names()),
        {"hardware__taps": "adaptive", "signal__coding": "differential"},
        {"hardware__taps": "reloadable", "signal__coding": "1/(1+D)"},
    ],
    ids=str,
)
def test_every_kind_counts_as_its_model(tmp_path, keys):
    written(tmp_path, signal__modulation="pam2", channel__noise_rms=0.06, **keys)
    result = tapsmith.selftest(tmp_path, symbols=2 * BLOCK, noise_scale=7)
    assert result.passed and result.counts.symbol_errors > 20
    emulation = result.plan.emulation
    assert expected_counts(emulation, emulation.gains(), 1).symbol_errors == 0
