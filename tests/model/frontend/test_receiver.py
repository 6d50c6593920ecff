"""A receiver for raw samples, from reset, against the equalizer that knows the channel."""

from functools import cache

import numpy as np
import pytest
from scipy import linalg, signal, stats

import tapsmith
from tapsmith.model.base.model import Model
from tapsmith.model.channel.raw import adc_codes
from tapsmith.model.common.errors import InputError
from tapsmith.model.reference.frontend.gain import agc
from tapsmith.model.reference.frontend.timing import gardner, interpolate, interpolator
from tapsmith.model.reference.nyquist import raised_cosine
from tests.support import acquisition
from tests.support.measured import ROOT
from tests.support.radio import FORMS, radio_design, radio_link, save_with_verilog
from tests.support.slow import slow

KNOWING_DB = 24.21
"""The MMSE-DFE of 16 + 3 taps on the test link."""
BASEBAND = {
    "frontend__input": "real",
    "frontend__carrier_hz": 0,
    "channel__paths": [[0, 1, 0], [1, 0.4, 0], [2, 0.2, 0]],
    "signal__modulation": "pam4",
}


@cache
def blind():
    return tapsmith.design(radio_link(hardware__taps="adaptive", frontend__clock_ppm=1000))


@cache
def settled():
    conditions = {"clock_ppm": -700, "carrier_offset": 8e-4, "level_dbfs": -26}
    return acquisition.run(blind(), 0, 80_000, 50_000, **conditions)


def test_the_test_link_locks_soon_and_loses_little():
    assert settled().lock_symbols < 6000
    assert KNOWING_DB - 0.4 < settled().snr_db < KNOWING_DB + 0.1
    promised = blind().summary()["frontend"]
    assert promised["lock_symbols"] < 6000
    assert promised["worst_snr_db"] == pytest.approx(settled().snr_db, abs=0.25)


def test_the_registers_tell_the_offsets():
    chain, registers = blind().cores["rx"], settled().model.registers()
    assert registers["locked"] == registers["timing_locked"] == 1
    assert chain["timing"].ppm(registers["clock_offset"]) == pytest.approx(-700, abs=5)
    assert registers["frequency"] * chain["carrier"].frequency.lsb == pytest.approx(8e-4, abs=3e-5)
    louder = acquisition.run(blind(), 1, 8000, 7000, level_dbfs=-14).model.registers()
    gains = [chain["agc"].decibels(each["gain"]) for each in (registers, louder)]
    assert gains[0] - gains[1] == pytest.approx(12, abs=0.25)


@pytest.mark.parametrize(
    "echo", [[1, 0.6, 0], [2, -0.6, 0], [1.24, 0.36, 0.48]], ids=["weak tone", "far", "between"]
)
def test_the_same_core_takes_other_echoes(echo):
    known = acquisition.knowing(blind(), [[0, 1, 0], echo])
    run = acquisition.run(blind(), 3, 70_000, 50_000, known.channel.analog, clock_ppm=1000)
    assert run.lock_symbols < 6000
    assert known.taps.snr_db - run.snr_db < 0.6


@pytest.mark.parametrize("echo", [[-1, 0.6, 0], [-2, -0.6, 0], [-0.75, 0, 0.6]], ids=str)
def test_it_stays_blind_until_an_echo_ahead_of_the_main_path_lets_it_lock(echo):
    known = acquisition.knowing(blind(), [[0, 1, 0], echo])
    run = acquisition.run(blind(), 1, 70_000, 50_000, known.channel.analog)
    assert run.lock_symbols < 20_000
    assert known.taps.snr_db - run.snr_db < 0.8


@pytest.mark.slow
@pytest.mark.parametrize("echo", [[-2, -0.6, 0], [-1.44, 0.6, 0], [2, 0, 0.6]], ids=str)
def test_more_forward_taps_go_to_the_echoes_ahead(echo):
    design = radio_design("test link", hardware__taps="adaptive", equalizer__forward_taps=20)
    known = acquisition.knowing(design, [[0, 1, 0], echo])
    run = acquisition.run(design, 1, 70_000, 50_000, known.channel.analog)
    assert run.lock_symbols < 6000
    assert known.taps.snr_db - run.snr_db < 0.6


@pytest.mark.parametrize("kind", acquisition.KINDS)
def test_nothing_leaves_it_wrong_or_falsely_locked(kind):
    seed = {"clipped": 5, "pattern": 16}.get(kind, 1)  # these once read as locked
    outcome = acquisition.disturbed(blind(), settled().model, kind, seed, after=28 * 1024)
    assert not outcome.false_lock
    assert outcome.recovery is not None


@pytest.mark.parametrize("seed", [39, 130, 193, 746])
def test_a_pattern_does_not_hold_the_carrier_a_quarter_turn_a_period_off(seed):
    assert not acquisition.disturbed(blind(), settled().model, "pattern", seed, 4096).false_lock


SLOW = pytest.mark.slow
PSK8 = {"signal__modulation": "psk8", "frontend__carrier_hz": 31_250}
QPSK = {"signal__modulation": "qpsk", "frontend__carrier_hz": 30_000}
PAM4 = {"signal__modulation": "pam4", "frontend__carrier_hz": 125_000}
FIXED_BPSK = {"signal__modulation": "bpsk", "hardware__taps": "fixed"}


@pytest.mark.parametrize(
    ("changes", "kind", "seeds"),
    [
        ({}, "pattern", [8, 15, 18, 26, 28, 43, 60, 140, 188, 206, 311]),
        pytest.param({"hardware__adaptation__training": "none"}, "pattern", [25, 136], marks=SLOW),
        pytest.param(PSK8, "pattern", [2, 3, 8], marks=SLOW),
        pytest.param(QPSK, "pattern", [66], marks=SLOW),
        pytest.param(PAM4, "pattern", [29, 127, 388], marks=SLOW),
        pytest.param(PSK8, "tone", [2, 4, 11], marks=SLOW),
        (FORMS["qpsk"] | PAM4 | FIXED_BPSK, "tone", [17, 48, 51]),
    ],
    ids=["qam16", "not blind", "psk8", "qpsk", "pam4", "psk8 tone", "fixed tone"],
)
def test_a_wide_carrier_search_neither_locks_nor_stays_on_a_wrong_frequency(changes, kind, seeds):
    keys = {"hardware__taps": "adaptive", "frontend__carrier_hz": 10_000} | changes
    design = tapsmith.design(radio_link(**keys))
    model = acquisition.run(design, 0, 60_000, 50_000).model
    outcomes = [acquisition.disturbed(design, model, kind, seed) for seed in seeds]
    assert not any(each.false_lock for each in outcomes)
    assert all(each.recovery is not None for each in outcomes)


@pytest.mark.parametrize(
    "changes",
    [
        {"signal__modulation": "qpsk", "equalizer__forward_taps": 3, "frontend__sample_rate": 2e6},
        BASEBAND | {"equalizer__kind": "thp"},
        pytest.param(BASEBAND | {"hardware__taps": "adaptive"}, marks=SLOW),
        pytest.param({"equalizer__kind": "thp"}, marks=SLOW),
        pytest.param({"signal__modulation": "bpsk"}, marks=SLOW),
        pytest.param({"signal__modulation": "psk8", "hardware__taps": "adaptive"}, marks=SLOW),
        pytest.param({"frontend__carrier_hz": 3e4, "hardware__taps": "reloadable"}, marks=SLOW),
        pytest.param(
            {
                "frontend__input": "real",
                "frontend__sample_rate": 37.3e6,
                "frontend__center_frequency": 9e6,
            },
            marks=SLOW,
        ),
    ],
    ids=lambda changes: "-".join(str(value) for value in changes.values() if np.isscalar(value)),
)
def test_a_front_end_costs_little(changes):
    design = tapsmith.design(radio_link(**changes))
    assert design.snr_db - design.frontend["worst_snr_db"] < 0.4
    assert design.frontend["lock_symbols"] < 6000


@pytest.mark.parametrize("ratio", [2.5, 3.88, pytest.param(13.7, marks=SLOW)])
def test_the_figure_for_rectangles_is_what_the_core_reaches(ratio):
    """Their aliases lie at the edges. The matched filter would give 23 dB."""
    rectangles = {"channel__transmit": None, "channel__samples_per_symbol": 1}
    rectangles |= {"frontend__sample_rate": ratio * 1e6, "channel__esn0_db": 20}
    design = tapsmith.design(radio_link(**FORMS["nrz"] | rectangles))
    assert design.frontend["worst_snr_db"] == pytest.approx(design.snr_db, abs=0.5)
    assert (23 - 2 if ratio > 3 else 16) < design.snr_db < 23


@SLOW
def test_edges_that_jump_by_half_a_symbol_are_met_however_seldom_they_do():
    """Sampled twice a symbol, a rectangle's edge stays put until a sample has slid past it."""
    rectangles = FORMS["nrz"] | {"channel__transmit": None, "frontend__sample_rate": 2e6}
    rectangles |= {"channel__samples_per_symbol": 1, "channel__esn0_db": 20}
    still, creeping = (
        tapsmith.design(radio_link(**rectangles, frontend__clock_ppm=ppm)).frontend["worst_snr_db"]
        for ppm in (0, 0.1)
    )
    assert creeping < still - 1
    four_levels = {"signal__modulation": "pam4", "channel__esn0_db": 30}
    with pytest.raises(InputError, match="where a sharp edge lies"):
        tapsmith.design(radio_link(**rectangles | four_levels))


@pytest.mark.parametrize("key", ["update_delay", "carrier_step"])
def test_the_carrier_loops_keys_go_with_a_carrier_that_is_implied(key):
    given = {f"hardware__adaptation__{key}": 8}
    assert getattr(radio_link(**given).hardware.adaptation, key) == 8
    with pytest.raises(InputError, match="carrier"):
        radio_link(**BASEBAND | given)


def test_in_floating_point_the_front_end_is_ideal():
    design = radio_design("qpsk")
    counted = tapsmith.ber(design, model="float", symbols=200_000, actual={"esn0_db": 8}, workers=1)
    assert counted.ber == pytest.approx(stats.norm.sf(10**0.4), rel=0.08)
    assert "ideal gain, timing and carrier" in counted.describe()
    with pytest.raises(InputError, match=r"leave out actual\.clock_ppm"):
        tapsmith.ber(design, model="float", actual={"clock_ppm": 50})


@SLOW
def test_a_real_if_may_touch_its_mirror_image_where_the_noise_hides_that():
    keys = {"channel.baud": 19_200, "frontend.carrier_hz": 960}
    design = tapsmith.design(tapsmith.read_link(ROOT / "examples" / "satellite.toml", keys))
    assert design.frontend["worst_snr_db"] > 13 - 1


def nrz_capture(seed, ppm):
    """Bits, and their 8-bit codes at 3.88 samples a symbol, behind two poles and an echo."""
    rng = np.random.default_rng(seed)
    bits = rng.choice([-1.0, 1.0], 20_000)
    wave = np.repeat(bits, 32)
    for pole in np.exp(-1 / 32 / np.array([0.45, 0.2])):
        wave = signal.lfilter([1 - pole], [1, -pole], wave)
    times = np.arange(77_000) / 3.88 * (1 + ppm * 1e-6)
    wave = np.interp(32 * times, np.arange(len(wave)), wave + 0.2 * np.roll(wave, 70))
    return bits, np.rint(40 * (wave + rng.normal(0, 0.04, len(times)))).astype(np.int8)


@SLOW
def test_a_design_from_a_capture_has_the_snr_that_its_core_gives_on_another(tmp_path):
    np.save(tmp_path / "scope.npy", nrz_capture(1, 200)[1])
    capture = {"file": tmp_path / "scope.npy", "baud": 1e6, "sample_rate": 3.88e6}
    design = tapsmith.design(radio_link(**FORMS["nrz"], channel=capture))
    bits, codes = nrz_capture(2, -200)
    soft = design.model().process({"values": codes[:, None].astype(int)})["soft"][10_000:19_000, 0]
    alike = max(np.corrcoef(soft, bits[10_000 - d : 19_000 - d])[0, 1] for d in range(40)) ** 2
    assert 10 * np.log10(alike / (1 - alike)) == pytest.approx(design.snr_db, abs=0.4)


@SLOW
def test_the_verilog_makes_no_error_on_a_capture_that_is_200_ppm_off(tmp_path):
    for name, seed, ppm in ("first", 1, 0), ("second", 2, 200):
        bits, codes = nrz_capture(seed, ppm)
        np.save(tmp_path / f"{name}.npy", codes)
    capture = {"file": tmp_path / "first.npy", "baud": 1e6, "sample_rate": 3.88e6}
    core, output = tmp_path / "core", tmp_path / "symbols.npz"
    save_with_verilog(tapsmith.design(radio_link(**FORMS["nrz"], channel=capture)), core)
    assert tapsmith.run(core, tmp_path / "second.npy", output, model="verilog").passed
    decided = np.load(output)["symbol"][10_000:19_000]
    assert any(np.array_equal(decided, bits[10_000 - d : 19_000 - d] > 0) for d in range(40))


@SLOW
def test_loops_on_multipliers_in_logic_get_the_delay_that_they_need(tmp_path):
    link = radio_link(hardware__taps="adaptive", hardware__multipliers="logic")
    save_with_verilog(tapsmith.design(link), tmp_path)
    assert (tmp_path / "verilog" / "radio_rx.v").is_file()


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"frontend__sample_rate": 1.5e6}, "make it 2 to 256 times"),
        ({"frontend__carrier_hz": 1e5}, "can be found within 62500 Hz"),
        ({"frontend__input": "real", "frontend__center_frequency": 4e5}, "its own mirror image"),
        ({"frontend__input": "real", "frontend__carrier_hz": 0}, "have no Q"),
        ({"channel__transmit": {"rolloff": 0}}, "nothing that tells its timing"),
        ({"hardware__lanes": 2}, "one sample a beat"),
        ({"equalizer__kind": "viterbi", "equalizer__feedback_taps": 1}, "lock detector"),
        ({"frontend__adc_bits": 5}, "ADC's steps are too coarse"),
        pytest.param({"frontend__level_dbfs": [-20, 0]}, "the ADC clips", marks=SLOW),
        pytest.param({"frontend__clock_ppm": 20_000}, "timing loop cannot follow", marks=SLOW),
    ],
)
def test_what_cannot_be_met_is_refused_with_the_reason(changes, said):
    with pytest.raises(InputError, match=said):
        tapsmith.design(radio_link(**changes))


def test_the_agc_follows_its_reference():
    stage, rng = blind().cores["rx"]["agc"], np.random.default_rng(1)
    codes = np.rint(rng.normal(0, 0.03, (40_000, 2)) / stage.input.lsb)
    levelled = Model.of(stage).process({"values": codes})["values"] * stage.output.lsb
    power = stage.reference * stage.power.lsb
    floats = agc(codes * stage.input.lsb @ [1, 1j], power, 3e-4)
    for values in levelled @ [1, 1j], floats:
        assert np.mean(abs(values[20_000:]) ** 2) == pytest.approx(power, rel=0.03)


def test_gardners_error_has_the_slope_of_the_theory():
    """For a raised cosine, the mean is 4·sin(πa/2)/(π(4 − a²))·sin 2πτ, with τ how early it is."""
    rolloff, early, rng = 0.5, 0.1, np.random.default_rng(1)
    symbols = np.zeros(4 * 20_000)
    symbols[::4] = rng.choice([-1, 1], 20_000)
    samples = np.convolve(symbols, raised_cosine(np.arange(-40, 41) / 4, rolloff), "same")
    f = np.linspace(-0.19, 0.19, 64)
    rows, missed = interpolator(6, 256, f, np.ones(64))
    times = 4 * (np.arange(10, 19_990) - early)
    error, _ = gardner(interpolate(samples, rows, times), interpolate(samples, rows, times + 2))
    size = 4 * np.sin(np.pi * rolloff / 2) / (np.pi * (4 - rolloff**2))
    assert error.mean() == pytest.approx(size * np.sin(2 * np.pi * early), rel=0.03)
    lags = np.arange(6)
    wiener = linalg.solve(
        linalg.toeplitz(np.cos(2 * np.pi * np.outer(lags, f)).mean(axis=1)),
        np.cos(2 * np.pi * np.outer(lags - 2 - 0.5 / 256, f)).mean(axis=1),
    )
    assert rows[0] == pytest.approx(wiener, abs=1e-6)
    assert missed < 1e-5


@pytest.mark.parametrize("hertz", [*slow(1000), 10_000])
@pytest.mark.parametrize(("length", "fixed"), [(80, 32), (96, 32), (630, 128)])
def test_frames_with_a_fixed_field_are_no_pattern(hertz, length, fixed):
    """The long field is an idle sequence."""
    design = tapsmith.design(radio_link(hardware__taps="adaptive", frontend__carrier_hz=hertz))
    step, windows = round(1024 * design.cores["rx"].beats_per_symbol), 16
    for seed in range(3):
        rng, model, modulation = np.random.default_rng(seed), design.model(), design.modulation
        frames = modulation.random_digits(rng, (1024 * windows // length + 2) * length)
        field = np.resize(frames[: 4 if fixed > 32 else fixed], (fixed, 2))
        frames.reshape(-1, length, 2)[:, :fixed] = field
        codes = adc_codes(design.link.frontend, acquisition.samples(design, frames, rng))
        model.process({"values": codes[: step * windows]})
        assert model.registers()["locked"]
