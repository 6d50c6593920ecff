import itertools

import pytest

import tapsmith
from tapsmith.model.evaluate.figures import figures
from tapsmith.model.kinds import kind_names
from tests.support.cli import link_file, run
from tests.support.designs import link_with, make_design


@pytest.mark.slow
def test_every_kind_appears_with_the_figures_of_its_own_design():
    result = tapsmith.compare(link_with(equalizer__feedback_taps=3))
    rows = {row["kind"]: row for row in result.rows}
    assert sorted([*rows, *result.left_out]) == kind_names()
    assert rows["linear"]["snr_db"] == make_design(equalizer__kind="linear").snr_db
    assert rows["thp"]["feedback_taps"] == 3
    assert rows["linear"]["snr_db"] < rows["dfe"]["snr_db"] < result.limits_db["mmse_dfe"]

    snr = {(row["forward_taps"], row["feedback_taps"]): row["snr_db"] for row in result.taps}
    assert snr[7, 3] == pytest.approx(rows["dfe"]["snr_db"])
    for fewer, more in itertools.permutations(snr, 2):
        if fewer[0] <= more[0] and fewer[1] <= more[1]:
            assert snr[fewer] <= snr[more] + 1e-9


@pytest.mark.slow
def test_every_kind_that_has_blocks_keeps_them():
    keys = {"equalizer__feedback_taps": 2, "equalizer__parallel": "blocks", "hardware__lanes": 4}
    result = tapsmith.compare(link_with(equalizer__kind="thp", **keys))
    rows = {row["kind"]: row for row in result.rows}
    assert rows["dfe"]["luts"] == figures(make_design(**keys))["luts"]
    assert {"linear", "viterbi"} <= rows.keys()


def test_a_kind_that_does_not_fit_is_named_with_the_reason(tmp_path):
    ran = run("compare", link_file(tmp_path), "--lanes", 32)
    assert ran.status == 0
    assert "not dfe: an exact DFE of 32 lanes" in ran.out
    assert "\nlinear " in ran.out


@pytest.mark.slow
def test_counted_errors_rank_detectors_whose_snr_is_the_same():
    keys = {"channel__pulse": [1, 2, 1], "signal__modulation": "pam2", "equalizer__forward_taps": 0}
    result = tapsmith.compare(
        link_with(**keys, equalizer__feedback_taps=20, channel__noise_rms=0.2)
    )
    rows = {row["kind"]: row for row in result.rows}
    assert result.noise_scale == pytest.approx(0.35 / 0.2)
    assert "BER at +4.9 dB" in result.describe()
    assert rows["viterbi"]["feedback_taps"] == 3  # its own default, as 20 are too many
    assert rows["viterbi"]["snr_db"] == pytest.approx(rows["dfe"]["snr_db"])
    assert rows["viterbi"]["ber"] < rows["block-dfe"]["ber"] < rows["dfe"]["ber"] / 10
    assert rows["dfe"]["ber_low"] < rows["dfe"]["ber"] < rows["dfe"]["ber_high"]
