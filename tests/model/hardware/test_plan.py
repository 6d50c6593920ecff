import pytest

from tapsmith.model.common.errors import InputError
from tests.support.designs import make_design


def planned(rate, board="ulx3s", **keys):
    return make_design(hardware__symbol_rate=rate, hardware__board=board, **keys)


def test_the_layout_follows_the_rate_and_changes_no_bit():
    short = {"equalizer__feedback_taps": 1}
    slow, plain, fast = (planned(rate, **short) for rate in ("1M", "100M", "3G"))
    assert slow.architecture.symbols_per_clock <= 1
    assert plain.architecture.symbols_per_clock == 1
    assert 12 <= fast.architecture.lanes <= 32  # clocks from 250 MHz down to 94
    assert slow.fixed == plain.fixed == fast.fixed == make_design(**short).fixed


def test_a_long_slow_filter_is_folded_to_fit_a_small_part():
    design = planned(
        "100k",
        "icebreaker",
        channel__pulse=[0.97**n * (-1) ** (n * n // 7) for n in range(60)],
        equalizer__forward_taps=200,
    )
    assert design.architecture.clocks_per_symbol > 20


def test_given_keys_override():
    design = planned("1M", equalizer__feedback_taps=1, hardware__lanes=3)
    assert design.architecture.lanes == 3
    assert "3 lanes, with products in logic, at 0.3333 MHz" in design.describe()


def test_the_overlap_is_used_once_it_is_allowed():
    assert planned("1G", equalizer__parallel="overlap").fixed["dfe"].name == "overlap-dfe"


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        ({}, "overlap"),
        ({"equalizer__kind": "thp"}, "one lane"),
        ({"equalizer__kind": "laroia", "hardware__clocks_per_symbol": 4}, "leave out hardware.clo"),
        ({"equalizer__kind": "linear", "board": "icebreaker"}, "LUTs"),
    ],
)
def test_a_rate_out_of_reach_gets_the_most_and_advice(keys, advice):
    with pytest.raises(InputError, match=f"the most that this design reaches.*{advice}"):
        planned("9G", **keys)


def test_advice_for_more_speed_is_never_to_go_slower():
    with pytest.raises(InputError, match=r"to be faster(?!.*(hardware.lanes|clocks_per_symbol))"):
        planned("9G", "icebreaker", equalizer__kind="linear")


def test_a_precoder_says_that_it_stays_at_one_lane():
    design = make_design(equalizer__kind="thp", hardware__lanes=4)
    assert any("stays at one lane" in warning for warning in design.warnings)


def test_what_cannot_fit_is_refused_before_synthesis():
    with pytest.raises(InputError, match=r"cannot fit.*fewer hardware\.lanes"):
        make_design(equalizer__kind="linear", hardware__lanes=128, hardware__board="icebreaker")
