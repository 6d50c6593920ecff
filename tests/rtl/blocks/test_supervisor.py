"""The supervisor's hardware and its definition, through every way of losing and doubting lock."""

from dataclasses import replace

import numpy as np
import pytest

from tapsmith.model.base.architecture import Architecture
from tapsmith.model.base.model import Model
from tapsmith.model.base.wires import Source
from tapsmith.model.blocks.squelch.spec import ALL_CLIPPED, STUCK
from tapsmith.model.evaluate.traffic import traffic
from tapsmith.sim.bench.referee import Referee
from tests.support.designs import adaptive_design
from tests.support.slow import slow
from tests.support.stages import assert_matches_model, random_block


def assert_definition_and_hardware_match(chain, values):
    referee = Referee(chain)
    referee.follow("a pattern", Model(chain), {"values": values})
    assert referee.failures == {}
    architecture = Architecture(taps="adaptive", multipliers="dsp")
    assert_matches_model(chain, architecture, {"values": values})


def test_patterns_a_stuck_adc_and_taps_that_went_astray():
    keys = {
        "signal__modulation": "pam2",
        "equalizer__forward_taps": 3,
        "equalizer__feedback_taps": 2,
    }
    design = adaptive_design({"update_delay": 24, "forward_step": 9, "feedback_step": 12}, **keys)
    chain = design.cores["rx"]
    chain = chain.replace(
        supervisor=replace(chain["supervisor"], window=128),
        squelch=replace(chain["squelch"], threshold=0),
    )
    good = traffic(design, 1000, 1).inputs
    pattern, stuck = np.resize(good[50:57], (320, 1)), np.full((STUCK + 20, 1), 70)
    values = np.concatenate([good[:256], good[256:512] // 3, good[512:], pattern, stuck])

    model, seen = Model(chain), set()
    for block in np.array_split(values, 100):
        model.process({"values": block})
        state = model.states["supervisor"]
        seen |= {flag for flag in ("astray", "retrying", "locked") if state[flag]}
        seen |= {"pattern"} if state.pattern >= 2 else set()
    assert seen == {"astray", "retrying", "locked", "pattern"}
    assert model.states["squelch"].unchanged == STUCK
    architecture = Architecture(taps="adaptive", multipliers="dsp")
    assert_matches_model(chain, architecture, {"values": values})


def test_a_blind_start_that_lock_ends_and_a_noisy_pattern():
    keys = {"equalizer__forward_taps": 3, "equalizer__feedback_taps": 2}
    design = adaptive_design({"training": "blind"}, signal__modulation="pam2", **keys)
    chain = design.cores["rx"]
    chain = chain.replace(supervisor=replace(chain["supervisor"], window=96, lock_ends_blind=True))
    good, noisy = (traffic(design, 288, 1, scale).inputs for scale in (1, 11))
    model = Model(chain)
    model.process({"values": good})
    assert model.registers()["locked"] and not model.states["supervisor"].blind_left
    values = np.concatenate([np.resize(good[50:52], (60, 1)), noisy[:132], good])
    architecture = Architecture(taps="adaptive", multipliers="dsp")
    assert_matches_model(chain, architecture, {"values": values})


@pytest.mark.parametrize("clocks", [1, *slow(2)])
def test_noise_that_comes_and_goes_a_tone_and_clipping(clocks):
    keys = {"equalizer__forward_taps": 3, "equalizer__feedback_taps": 2}
    design = adaptive_design(signal__modulation="pam2", **keys)
    chain, sample = design.cores["rx"], design.fixed.formats["sample"]
    chain = chain.replace(
        supervisor=replace(chain["supervisor"], window=96),
        squelch=replace(chain["squelch"], overload=ALL_CLIPPED * 5 // 8),
    )
    good, noisy = (traffic(design, 384, 1, scale).inputs for scale in (1, 11))
    tone = 0.7 * sample.high * np.cos(0.6 * np.arange(192))[:, None]
    values = np.concatenate([good, noisy, tone, 20 * good]).clip(sample.low, sample.high)
    values = values.astype(int)

    model, tolerances, locked = Model(chain), [], []
    for window in np.split(values, 14):
        model.process({"values": window})
        tolerances.append(model.states["supervisor"].tolerance)
        locked.append(model.registers()["locked"])
    assert {-1, 1} < set(np.sign(np.diff(tolerances)))
    assert locked[3] and not locked[9] and not locked[-1]
    architecture = Architecture(taps="adaptive", multipliers="dsp", clocks_per_symbol=clocks)
    assert_matches_model(chain, architecture, {"values": values})


@pytest.mark.parametrize("modulation", ["pam4", *slow("psk8", "qam16")])
def test_a_pattern_that_slips_in_each_period_holds_the_taps_and_gives_no_lock(modulation):
    keys = {"equalizer__forward_taps": 1, "equalizer__feedback_taps": 1}
    pulse = [1, 0.05] if modulation == "pam4" else [[1, 0], [0.05, 0]]
    design = adaptive_design(signal__modulation=modulation, channel__pulse=pulse, **keys)
    chain, points, rng = design.cores["rx"], design.modulation, np.random.default_rng(1)
    chain = chain.replace(
        supervisor=replace(chain["supervisor"], window=576, adapts_in_search=True),
        squelch=replace(chain["squelch"], threshold=0),
    )
    data = points.points_of(points.random_digits(rng, 4 * 576))
    slips = np.exp(2j * np.pi / points.symmetry * (np.arange(2 * 576) // 83))
    pattern = np.resize(data[:83], len(slips)) * slips
    sent = points.values(points.nearest(np.concatenate([pattern, data[576:]])))
    values = design.fixed.convert(design.line.columns(design.line.receive(sent, rng)))[0]

    model, locked, moved = Model(chain), [], []
    for window in np.split(values, 5):
        model.process({"values": window})
        locked.append(model.registers()["locked"])
        moved.append(model.histories[Source("supervisor", "update")][-1])
    assert locked == moved == [0, 0, 1, 1, 1]
    assert_definition_and_hardware_match(chain, values)


def test_a_blind_start_that_a_pattern_holds_up_ends_in_a_restart():
    keys = {"equalizer__forward_taps": 3, "equalizer__feedback_taps": 2}
    design = adaptive_design({"training": "blind"}, signal__modulation="pam2", **keys)
    chain = design.cores["rx"]
    supervisor = replace(chain["supervisor"], window=64, patience=3, adapts_in_search=True)
    chain = chain.replace(supervisor=supervisor)
    values = np.resize(random_block(chain.inputs, 7)["values"], (768, 1))
    model, left = Model(chain), []
    for window in np.split(values, 12):
        model.process({"values": window})
        left.append(model.states["supervisor"].blind_left)
    assert left[0] < left[-1] == supervisor.blind_symbols
    assert_definition_and_hardware_match(chain, values)
