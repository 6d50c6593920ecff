import numpy as np
import pytest

import tapsmith
from tapsmith.model.common.errors import InputError
from tapsmith.sim.bench.stimulus import make_plan
from tapsmith.sim.montecarlo.measure import count_errors
from tapsmith.sim.montecarlo.rare import estimate_errors
from tapsmith.sim.noise_scale import noise_scale_for
from tapsmith.sim.report.studies import error_curves
from tests.compatibility.designs import FOLDER
from tests.support import exact_rates
from tests.support.cli import run
from tests.support.designs import COMPLEX_PULSE, EXAMPLE_CHANNEL, link_with, make_design

MATRIX = {
    "channel__pulse": None,
    "channel__matrix": [[[1, 0.5], [0.3, -0.2]], [[-0.2, 0.3], [0.9, 0.4]]],
    "equalizer__feedback_taps": 1,
}
RATIONAL = {
    "channel__pulse": [0.02, 0.15, 0.45, 0.85, 1, 0.85, 0.65, 0.5, 0.38, 0.25, 0.15, 0.08, 0.03],
    "channel__oversampling": 4,
    "channel__samples_per_symbol": "4/3",
}
BLOCKS = {"equalizer__parallel": "blocks", "hardware__lanes": 4}


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def assert_agrees_with_a_count(design, noise_scale, symbols=6 * 10**6):
    rare = estimate_errors(design, design.line, noise_scale=noise_scale, errors=300, sequences=8)
    counted = count_errors(design, symbols, errors=1500, noise_scale=noise_scale)
    assert rare.converged
    assert counted.symbol_errors > 150
    assert rare.ber_interval[0] < counted.ber_interval[1]
    assert counted.ber_interval[0] < rare.ber_interval[1]
    return rare


@pytest.mark.parametrize("rate", [1e-12, slow(1e-15)])
@pytest.mark.parametrize("case", exact_rates.CASES)
def test_it_gives_the_exact_value(case, rate):
    design = case(rate)
    result = estimate_errors(design, design.line, errors=500, sequences=8)
    assert result.converged
    assert result.ber == pytest.approx(rate, rel=0.2, abs=0)


def test_the_estimate_is_unbiased_and_its_interval_covers_the_exact_value():
    design = exact_rates.dfe(1e-15)
    results = [estimate_errors(design, design.line, errors=100, seed=seed) for seed in range(30)]
    assert sum(low <= 1e-15 <= high for low, high in (r.ber_interval for r in results)) >= 26
    assert np.mean([result.ber for result in results]) == pytest.approx(1e-15, rel=0.05, abs=0)


@pytest.mark.parametrize(
    "keys",
    [
        *({"equalizer__kind": kind} for kind in ("partial-response", "block-dfe")),
        MATRIX,
        RATIONAL,
        slow(MATRIX | {"signal__modulation": "qam16", "channel__samples_per_symbol": 2}),
        slow(MATRIX | {"channel__noise_correlation": [[1, 0.6], [0.6, 1]]}),
        slow(RATIONAL | {"signal__modulation": "psk8", "channel__samples_per_symbol": "3/2"}),
        slow(BLOCKS),
        slow(BLOCKS | {"equalizer__kind": "thp"}),
        slow({"channel__pulse": [1, 0.4, *[0] * 18, 0.3], "equalizer__floating_taps": 1}),
        slow({"equalizer__kind": "laroia"}),
        *(
            slow({"equalizer__kind": kind})
            for kind in ["dfse", "map-dfe", "emulator", "estimate-feedback", "noise-predictive"]
        ),
        slow({"equalizer__kind": "rsse", "equalizer__subsets": [2, 2]}),
        slow({"signal__modulation": "psk8", "channel__pulse": COMPLEX_PULSE}),
        slow({"equalizer__kind": "thp", "signal__coding": "differential"}),
        {
            "signal__modulation": "qam16",
            "channel__pulse": COMPLEX_PULSE,
            "channel__samples_per_symbol": 2,
        },
        {
            "channel__pulse": None,
            "channel__matrix": [[[1, 0.4]], [[0.3, 0.8]]],
            "channel__noise_correlation": [[1, 0.6], [0.6, 1]],
        },
    ],
    ids=str,
)
def test_every_kind_agrees_with_a_count(keys):
    design = make_design(**keys)
    assert_agrees_with_a_count(design, noise_scale_for(design, 1 / 3.6))


@pytest.mark.parametrize("keys", [slow(MATRIX), slow(RATIONAL), slow(BLOCKS)], ids=str)
def test_streams_sets_and_blocks_agree_with_the_prediction_where_nothing_can_be_counted(keys):
    design = make_design(**keys)
    scale = noise_scale_for(design, 1 / 6.8)
    result = tapsmith.ber(design, method="rare", noise_scale=scale, errors=500, workers=1)
    assert result.converged
    assert result.ber == pytest.approx(result.predicted_ber, rel=0.25, abs=0)
    assert result.ber < 1e-10


@pytest.mark.slow
def test_a_sequence_detector_behind_a_rational_ffe_agrees_with_a_count():
    design = make_design(**RATIONAL, equalizer__kind="viterbi", equalizer__feedback_taps=1)
    assert_agrees_with_a_count(design, noise_scale_for(design, 1 / 3.3))


@pytest.mark.slow
def test_it_honours_the_impairments_of_a_link_budget():
    design = make_design(
        channel__pulse=None,
        channel__file=str(EXAMPLE_CHANNEL),
        channel__baud="10G",
        channel__noise_rms=0.004,
        channel__transmit={"snr_db": 23, "level_mismatch": 0.95},
        channel__jitter={"random": 0.012, "dual_dirac": 0.02},
    )
    assert_agrees_with_a_count(design, 2.0, symbols=15 * 10**6)


def test_it_finds_the_floor_of_a_clipping_adc_where_noise_makes_no_errors():
    keys = {"channel__pulse": [0.8**n for n in range(12)], "channel__noise_rms": 0.01}
    keys |= {"equalizer__feedback_taps": 11, "precision__sample_bits": 12}
    assert (
        assert_agrees_with_a_count(make_design(**keys, precision__full_scale=5), 1).clipped_share
        > 0.9
    )
    wide = make_design(**keys, precision__full_scale=7)
    assert tapsmith.ber(wide, method="rare").ber_interval == (0, 1e-30)


def test_the_command_gives_the_contracts_keys_whatever_the_workers(tmp_path):
    tapsmith.save_design(exact_rates.dfe(1e-12), tmp_path)
    one, two = (
        run("ber", tmp_path, "--method", "rare", "--errors", 6000, "--workers", n, "--json").json
        for n in (1, 2)
    )
    assert (one["method"], one["converged"], one["ber"]) == ("rare", True, two["ber"])
    assert one["ber_interval"][0] < one["ber"] < one["ber_interval"][1] < 1.1e-12
    assert one["predicted_ber"] == pytest.approx(1e-12, rel=0.05, abs=0)


def test_it_says_when_it_has_not_converged(tmp_path):
    tapsmith.save_design(exact_rates.dfe(1e-12), tmp_path)
    ran = run("ber", tmp_path, "--method", "rare", "--symbols", "1e4")
    assert ran.status == 1
    assert "NOT CONVERGED" in ran.out
    assert "raise --symbols" in ran.err


@pytest.mark.parametrize("form", ["overlap", slow("blocks")])
def test_errors_that_no_stimulus_aims_at_are_not_passed_over(form):
    keys = {"equalizer__parallel": form, "equalizer__warm_up": 10, "hardware__lanes": 4}
    design = make_design(**keys, channel__noise_rms=0.06)
    result = tapsmith.ber(design, method="rare", errors=100)
    assert "no history" in result.warnings[0]
    assert result.ber_interval[1] == 1


def test_common_errors_are_simply_counted():
    result = tapsmith.ber(exact_rates.dfe(1e-3), method="rare")
    assert (result.summary()["method"], result.converged) == ("count", True)
    assert result.ber == pytest.approx(1e-3, rel=0.1)


@pytest.mark.parametrize(
    ("keys", "options", "named"),
    [
        ({}, {"actual": {"fading": 0.1}}, "fades"),
        ({}, {"model": "float"}, "--model"),
    ],
)
def test_what_it_cannot_follow_is_refused_by_name(keys, options, named):
    with pytest.raises(InputError, match=named):
        tapsmith.ber(make_design(**keys), method="rare", **options)


def test_adaptive_taps_are_refused():
    with pytest.raises(InputError, match="adapt"):
        tapsmith.ber(FOLDER / "adaptive", method="rare")


def test_a_closed_eye_is_never_taken_for_no_errors():
    design = make_design(
        channel__pulse=[0.2, 1], equalizer__kind="linear", equalizer__forward_taps=0
    )
    assert not estimate_errors(design, design.line).converged


@pytest.mark.parametrize("keys", [{}, {"equalizer__kind": "thp"}, MATRIX, RATIONAL], ids=str)
def test_its_stimuli_make_errors_again_in_the_plan_of_verify(keys):
    plan = make_plan(make_design(**keys), "rx", latency=9, symbols=400, seed=1)
    assert plan.corners["rare errors"] == len(plan.tests["rare_errors"]) >= 2


def test_a_sweep_can_use_it(tmp_path):
    link = link_with(channel__pulse=[1], signal__modulation="pam2", precision__sum_bits=14)
    vary = {"channel.noise_rms": [1 / 6, 1 / 7], "precision.sample_bits": [12]}
    rows = tapsmith.sweep(link, vary, tmp_path, method="rare", errors=500, workers=1).rows
    assert [row["ber"] for row in rows] == pytest.approx([9.87e-10, 1.28e-12], rel=0.2, abs=0)


def test_the_report_puts_rare_points_on_the_predicted_curve():
    curves = error_curves(design := make_design())
    for noise in list(curves.predicted)[::3]:  # which come from fewer samples
        scale = noise / design.link.channel.noise_rms
        full = tapsmith.predict(design, noise_scale=scale).ber
        assert curves.predicted[noise] == pytest.approx(full, rel=0.1, abs=0)
    points = curves.counted["rare"]
    assert min(rate for rate, _, _ in points.values()) < 1e-9
    for noise, (rate, _, _) in points.items():
        assert rate == pytest.approx(curves.predicted[noise], rel=0.35, abs=0)
