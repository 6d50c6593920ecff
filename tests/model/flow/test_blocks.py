"""`parallel = "blocks"`, held to the serial loops."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tapsmith
from tapsmith.model.base.boards import BOARDS
from tapsmith.model.base.model import Model
from tapsmith.model.blocks.block_parallel.spec import BlockParallel
from tapsmith.model.blocks.block_parallel.timetable import Timetable
from tapsmith.model.common.errors import CheckError, InputError
from tapsmith.model.evaluate.traffic import traffic
from tapsmith.model.flow.retap import link_for, retapped
from tapsmith.model.hardware.estimate import estimate
from tapsmith.sim.bench.referee import Referee
from tests.support import stages
from tests.support.bench import needs
from tests.support.designs import link_with, make_design, written

BLOCKS = {"equalizer__parallel": "blocks", "hardware__lanes": 4}
THP = {"equalizer__kind": "thp", **BLOCKS}
RELOADABLE = {"hardware__taps": "reloadable"}


def one_tap(tap):
    keys = {"forward": [1], "feedback": [tap], "forward_taps": None}
    keys = {f"equalizer__{key}": value for key, value in keys.items()}
    return THP | keys | {"channel__pulse": [1, tap], "precision__tx_bits": 10}


def sent_by(design, digits):
    model = design.model("tx")
    return model.process({"digits": digits})["values"][:, 0], model.registers().get("misses")


def random_digits(count):
    return np.random.default_rng(0).integers(0, 4, count)


@settings(max_examples=30)
@given(st.data(), st.integers(1, 4), st.integers(1, 4), st.integers(4, 30))
def test_the_model_equals_its_definition_however_the_input_is_cut(data, spare, ratio, warm_up):
    loop = data.draw((stages.dfes() | stages.precoders()).filter(lambda each: each.taps))
    table = Timetable.of(max(spare, 3 - ratio) * ratio, ratio, warm_up)
    spec = BlockParallel(loop=loop, timetable=table)
    values = stages.random_block(spec.inputs, 3 * spec.lag)["values"]
    whole, model = Model.of(spec), Model.of(spec)
    referee = Referee(whole.chain)
    referee.from_reset("the run", {"values": values})
    assert referee.failures == {}
    cuts = sorted(data.draw(st.lists(st.integers(0, len(values)), max_size=8)))
    pieces = [model.process({"values": piece}) for piece in np.split(values, cuts)]
    for port, expected in whole.process({"values": values}).items():
        assert np.array_equal(np.concatenate([piece[port] for piece in pieces]), expected)
    assert model.registers() == whole.registers()


def test_a_precoder_sends_the_serial_ones_bits_later():
    design, serial = make_design(**THP), make_design(equalizer__kind="thp")
    digits, lag = random_digits(400_000), design.tx_delay
    sent, misses = sent_by(design, digits)
    assert np.array_equal(sent[lag:], sent_by(serial, digits)[0][:-lag])
    assert not sent[:lag].any() and misses == 0
    assert design.delay == serial.delay + lag
    assert design.summary()["tx_delay"] == lag and not design.warnings


def test_the_blocks_are_short_enough_for_the_largest_fpgas_block_rams():
    """Blocks of four warm-ups would take less logic here, but 215 RAMs of the 208."""
    keys = {"equalizer__warm_up": 500, "hardware__lanes": 96, "precision__tx_bits": 10}
    pulse = [1, 0.43, 0.21, -0.11, -0.09, 0.07]
    design, board = make_design(**THP | keys, channel__pulse=pulse), BOARDS["ulx3s"]
    assert estimate(design.cores["tx"], design.architecture, board).brams <= board.room.brams


def test_misses_are_as_many_as_predicted():
    design = make_design(**THP, equalizer__warm_up=40)
    blocks = design.fixed.blocks
    _, misses = sent_by(design, random_digits(4000 * blocks.timetable.block))
    assert misses == pytest.approx(4000 * blocks.miss_share, rel=0.2)
    assert "raise equalizer.warm_up" in design.warnings[0]


@pytest.mark.parametrize(
    "keys", [THP | {"equalizer__warm_up": 15}, BLOCKS | {"equalizer__warm_up": 5}]
)
def test_the_predicted_errors_include_those_of_misses(keys):
    design = make_design(**keys, channel__pulse=[0.3, 1, 0.9, 0.5, 0.2])
    result = tapsmith.ber(design, symbols=600_000, workers=1)
    assert result.ser == pytest.approx(result.prediction.ser, rel=0.3)


def test_on_constant_data_misses_are_counted_and_spoil_only_their_seams():
    design = make_design(**THP, channel__pulse=[0.3, 1, 0.9, 0.5, 0.2])
    table, precoder = design.fixed.blocks.timetable, design.fixed["precoder"]
    sent, misses = sent_by(design, np.full(table.lag + 40 * table.block, 3))
    line = sent[table.lag :] * precoder.tx.lsb
    received = np.convolve(line, [1, *np.multiply(precoder.taps, precoder.tap.lsb)])[: len(line)]
    wrong = np.flatnonzero(np.abs((received - 3 + 4) % 8 - 4) > precoder.tx.lsb)
    assert np.all(wrong % table.block < len(precoder.taps))
    assert 0 < len(set(wrong // table.block)) <= misses <= 41


def test_the_scrambler_makes_constant_data_safe():
    design = make_design(**one_tap(0.5), signal__coding="scrambler")
    for digit in 0, 3:
        assert sent_by(design, np.full(100_000, digit))[1] == 0


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"equalizer__floating_taps": 1, "channel__pulse": [0.1, 1, 0.5, *[0] * 30, 0.3]},
        {"equalizer__kind": "viterbi", "equalizer__feedback_taps": 1},
        {"equalizer__kind": "dfse", "equalizer__feedback_taps": 3},
    ],
)
def test_a_detector_makes_the_serial_ones_errors(keys):
    design, serial = make_design(**keys, **BLOCKS), make_design(**keys)
    assert design.tx_delay == 0
    for scale in 4, 6, 9:
        sent = traffic(serial, 60_000, 1, scale)
        ours, theirs = (
            each.model().process({"values": sent.samples})["digits"][each.delay :][:50_000]
            != sent.digits[:50_000]
            for each in (design, serial)
        )
        assert 0 < ours.sum() <= 1.03 * theirs.sum()


def test_a_commit_at_a_blocks_first_beat_switches_there():
    design = make_design(**THP, **RELOADABLE)
    table, words = design.fixed.blocks.timetable, [w // 2 for w in design.cores["tx"].words]
    digits, switch = random_digits(table.lag + 9 * table.block), 7 * table.block
    model, other = design.model("tx"), design.serial.model("tx")
    before = model.process({"digits": digits[:switch]})["values"]
    model.commit(words)
    sent = np.concatenate([before, model.process({"digits": digits[switch:]})["values"]])
    old = other.fork().process({"digits": digits})["values"]
    other.commit(words)
    new = other.process({"digits": digits})["values"]
    expected = np.concatenate([old[:switch], new[switch : -table.lag]])
    assert np.array_equal(sent[table.lag :], expected)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (one_tap(1), "does not merge.*feedback_limit"),
        (one_tap(1) | {"equalizer__warm_up": 100}, "does not merge"),
        (BLOCKS | {"equalizer__kind": "emulator"}, "no loop that runs on blocks"),
        (BLOCKS | {"equalizer__feedback_taps": 0}, "no feedback taps"),
        ({"equalizer__parallel": "blocks", "hardware__taps": "adaptive"}, "too late"),
    ],
)
def test_what_cannot_run_on_blocks_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        tapsmith.design(link_with(**keys))


def test_the_warm_up_suits_every_channel_and_retap_holds_to_it():
    keys = THP | RELOADABLE | {"channel__pulse": [1, 0.3], "equalizer__feedback_taps": 1}
    core, harsh = make_design(**keys), {"name": "harsh", "pulse": [1, 0.9]}
    both = make_design(**keys, hardware__other_channels=[harsh])
    assert both.fixed.blocks.timetable.warm_up > 5 * core.fixed.blocks.timetable.warm_up
    assert both.other_taps[0].delay > both.tx_delay
    link = link_with(**keys | {"channel__pulse": harsh["pulse"]})
    assert retapped(both, link_for(both, link)).tx_delay == both.tx_delay
    short = replace(both, fixed=replace(both.fixed, blocks=core.fixed.blocks))
    with pytest.raises(CheckError, match="merges too slowly"):
        retapped(short, link_for(short, link))


@needs("icarus")
@pytest.mark.slow
@pytest.mark.parametrize("keys", [THP | RELOADABLE, BLOCKS | RELOADABLE])
def test_the_verilog_takes_commits_and_counts_misses(keys, tmp_path):
    written(tmp_path, **keys, equalizer__warm_up=10)
    result = tapsmith.verify(tmp_path, symbols=400)
    assert result.passed, result.describe()


@needs("icarus")
@pytest.mark.slow
@pytest.mark.parametrize("keys", [THP, BLOCKS])
def test_the_verilog_of_a_ring_equals_its_model_under_stalls_and_resets(keys, tmp_path):
    written(tmp_path, **keys, equalizer__warm_up=10)
    result = tapsmith.verify(tmp_path, symbols=400)
    assert result.passed, result.describe()
