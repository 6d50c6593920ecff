"""A rate that only other bits can reach is refused, with a key that does reach it."""

import re

import pytest

import tapsmith
from tapsmith.model.common.errors import InputError
from tests.support.designs import link_with


def refusal(**keys):
    with pytest.raises(InputError) as raised:
        tapsmith.design(link_with(hardware__board="ulx3s", **keys))
    return str(raised.value)


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "taps"), [("thp", 2), ("viterbi", 1)])
def test_blocks_are_suggested_with_the_lanes_that_they_then_take(kind, taps):
    keys = {"equalizer__kind": kind, "equalizer__feedback_taps": taps, "hardware__symbol_rate": 1e9}
    found = re.search(r'"blocks" it reaches that rate on (\d+) lanes', refusal(**keys))
    design = tapsmith.design(
        link_with(hardware__board="ulx3s", equalizer__parallel="blocks", **keys)
    )
    assert design.architecture.lanes == int(found[1]) > 1


@pytest.mark.slow
def test_taps_that_would_not_merge_get_the_way_to_blocks():
    keys = {
        "channel__pulse": [1, 1],
        "equalizer__kind": "thp",
        "equalizer__forward_taps": 1,
        "equalizer__feedback_taps": 1,
        "hardware__symbol_rate": 3e8,
    }
    assert re.search(r'"blocks".*equalizer.feedback_limit', refusal(**keys))
    assert "it reaches that rate" in refusal(**keys, equalizer__feedback_limit=0.5)


@pytest.mark.slow
def test_lanes_are_suggested_for_adaptive_taps():
    keys = {
        "equalizer__forward_taps": 5,
        "equalizer__feedback_taps": 1,
        "hardware__taps": "adaptive",
        "hardware__symbol_rate": 4e8,
    }
    text = refusal(**keys)
    lanes = int(re.search(r"hardware.lanes = (\d+) it reaches that rate", text)[1])
    assert "update_delay" not in text
    assert "it reaches that rate" in refusal(**keys, hardware__lanes=2)
    assert "no update_delay it" in refusal(**keys, hardware__adaptation={"update_delay": 27})
    design = tapsmith.design(link_with(hardware__board="ulx3s", hardware__lanes=lanes, **keys))
    assert design.architecture.lanes == lanes


@pytest.mark.slow
def test_a_rate_beyond_the_board_gets_the_most_adaptive_lanes_that_fit():
    keys = {"equalizer__feedback_taps": 1, "hardware__taps": "adaptive"}
    text = refusal(**keys, hardware__symbol_rate=5e10)
    lanes, rate = re.search(r"lanes = (\d+) it reaches about ([\d.]+) GBd", text).groups()
    keys |= {"hardware__symbol_rate": 0.99e9 * float(rate)}
    design = tapsmith.design(link_with(hardware__board="ulx3s", hardware__lanes=int(lanes), **keys))
    assert design.architecture.lanes == int(lanes)
    assert "room to route" in refusal(**keys, hardware__lanes=int(lanes) + 1)


@pytest.mark.slow
def test_a_trellis_that_is_too_slow_is_not_told_to_use_one_lane():
    keys = {"equalizer__kind": "viterbi", "equalizer__feedback_taps": 1}
    text = refusal(**keys, hardware__symbol_rate=2e8)
    assert "it reaches that rate" in text and "lanes to 1" not in text
