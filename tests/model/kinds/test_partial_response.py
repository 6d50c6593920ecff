"""Precoded partial response, against its theory."""

import numpy as np
import pytest
from scipy.stats import norm

import tapsmith
from tapsmith.model.common.errors import InputError
from tapsmith.model.reference.differential import qpr_encode
from tapsmith.model.reference.partial_response import PR_TARGETS
from tests.support.designs import COMPLEX_PULSE, link_with, make_design
from tests.support.links import bare, counted, data, decisions, wrong

KIND = {"equalizer__kind": "partial-response"}
LINEAR = KIND | {"equalizer__feedback_taps": 0}
MONIC = [name for name in PR_TARGETS if name != "class3"]
QAM = {"signal__modulation": "qam16", "channel__pulse": COMPLEX_PULSE}
FEEDBACK = KIND | {"equalizer__feedback_taps": 3}


@pytest.mark.parametrize("name", MONIC)
def test_each_class_is_recognised_and_returns_the_data_from_the_first_symbol(name):
    for modulation in "pam4", "qpsk":
        design = make_design(**bare(list(PR_TARGETS[name]), 0.02, modulation), **LINEAR)
        assert design.taps.extras["target"] == name
        assert not wrong(design, 2000).any()


@pytest.mark.parametrize("name", ["class2", "pr4", "epr4"])
@pytest.mark.parametrize("feedback_taps", [0, 5])
def test_an_equalizer_shapes_another_channel_to_the_class(name, feedback_taps):
    keys = {"channel__pulse": np.convolve(PR_TARGETS[name], [0.1, 1, 0.3]).tolist()}
    design = make_design(**keys, **KIND, equalizer__feedback_taps=feedback_taps)
    assert design.taps.extras["target"] == name
    assert not wrong(design, 5000)[100:].any()


@pytest.mark.parametrize("keys", [LINEAR, KIND])
def test_a_spoilt_sample_spoils_its_own_symbol_and_no_other(keys):
    design = make_design(**bare([1, 1, -1, -1], 0.02, "pam4"), **keys)

    def spoil(samples):
        samples[::50] *= -1
        samples[::50] += 2 * design.modulation.unit

    errors = np.flatnonzero(wrong(design, 5000, spoil=spoil))
    assert len(errors) > 50
    assert not (errors % 50).any()


@pytest.mark.parametrize("keys", [LINEAR, KIND])
@pytest.mark.parametrize(("modulation", "levels"), [("pam2", 2), ("pam4", 4)])
def test_duobinary_errors_come_alone_and_at_the_textbooks_rate(modulation, levels, keys):
    sigma = 0.33  # where the outputs are 2 apart
    noise_rms = sigma / np.sqrt((levels**2 - 1) / 3)
    design = make_design(
        **bare([1, 1], noise_rms, modulation, precision__max_loss_db=0.002), **keys
    )
    rate = 2 * (1 - levels**-2) * norm.sf(1 / sigma)
    errors = wrong(design, 2_000_000)
    assert errors.mean() == pytest.approx(rate, rel=0.05)
    assert errors[1:][errors[:-1]].mean() < 3 * rate
    assert tapsmith.predict(design).ser == pytest.approx(rate, rel=0.03)


@pytest.mark.parametrize(
    "keys",
    [LINEAR, LINEAR | QAM, FEEDBACK, FEEDBACK | QAM, FEEDBACK | {"equalizer__target": "epr4"}],
)
def test_floating_point_and_the_prediction_agree_with_the_count(keys):
    design = make_design(**keys, channel__noise_rms=0.14, precision__max_loss_db=0.02)
    fixed = counted(design, 400_000)
    assert fixed.symbol_errors > 400
    assert counted(design, 400_000, model="float").ber == pytest.approx(fixed.ber, rel=0.1)
    assert fixed.prediction.ber == pytest.approx(fixed.ber, rel=0.1)
    assert fixed.prediction.ser == pytest.approx(fixed.ser, rel=0.1)


def test_an_inverted_line_does_no_harm_in_pam2():
    assert not wrong(make_design(**LINEAR, signal__modulation="pam2"), 2000, turn=-1)[20:].any()


def test_feedback_keeps_the_snr_of_the_dfe():
    assert make_design(**KIND).snr_db == pytest.approx(make_design().snr_db)


def test_quadrature_partial_response_is_the_textbooks_and_survives_quarter_turns():
    design = make_design(**bare([1, 1], 0.05, "qpsk"), **LINEAR, signal__coding="differential")
    digits = data(design, 2000)
    _, sent = decisions(design, digits)
    assert np.allclose(sent * 2**0.5, qpr_encode(2 * digits[:, 0] + digits[:, 1]))
    for turn in 1j, -1, -1j:
        assert not wrong(design, 2000, turn=turn)[20:].any()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"equalizer__target": "class3"}, "no precoder"),
        ({"signal__coding": "1/(1+D)"}, "precoder of its own"),
        ({"signal__coding": "differential"}, "qpsk only"),
        ({"hardware__taps": "reloadable"}, "taps built in"),
        ({"hardware__speculation": 1}, "nothing to speculate on"),
        ({"equalizer__feedback_limit": 0.5}, "needs feedback_taps"),
        ({"precision__soft_bits": 3}, "cannot hold"),
    ],
)
def test_what_cannot_work_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        tapsmith.design(link_with(**LINEAR, **keys))
