# amaranth: UnusedElaboratable=no
"""The cost model, against the hardware that it describes and against what synthesis gave."""

from dataclasses import astuple, replace
from pathlib import Path

import pytest

import tapsmith
from tapsmith.model.base.architecture import Architecture
from tapsmith.model.base.boards import BOARDS
from tapsmith.model.base.chain import Chain
from tapsmith.model.base.cost import BlockCost
from tapsmith.model.base.format import Format
from tapsmith.model.blocks.fir.spec import Fir
from tapsmith.model.common.discover import discover, names_in
from tapsmith.model.evaluate.figures import figures
from tapsmith.model.hardware.estimate import CoreCost, estimate
from tapsmith.rtl.assembly import Assembly
from tapsmith.rtl.blocks import component
from tapsmith.rtl.convert import convert
from tapsmith.rtl.top import Top
from tests.support.designs import COMPLEX_PULSE, make_design
from tests.support.toys import smoother, toy, toy_blocks  # noqa: F401

FIXTURES = Path(__file__).parents[2] / "compatibility" / "fixtures"
ULX3S, BLOCKS = BOARDS["ulx3s"], "tapsmith.model.blocks"
QAM = {"channel__pulse": COMPLEX_PULSE, "signal__modulation": "qam16"}
RELOADABLE, ADAPTIVE = {"hardware__taps": "reloadable"}, {"hardware__taps": "adaptive"}


def taps(forward, feedback):
    return {"equalizer__forward_taps": forward, "equalizer__feedback_taps": feedback}


@pytest.mark.parametrize("name", names_in(BLOCKS, folders=True))
def test_every_block_has_a_cost(name):
    assert not discover(BLOCKS, name, BlockCost, "cost").__abstractmethods__


def layouts(taps):
    for multipliers in "logic", "dsp":
        for clocks in 1, 2, 5, 40:
            yield Architecture(taps=taps, clocks_per_symbol=clocks, multipliers=multipliers)
    for depth in 0, 1:
        yield Architecture(taps=taps, speculation=depth, multipliers="dsp")
    yield Architecture(taps=taps, lanes=4)


def plain(timing):
    return replace(timing, reads={port: clock for port, clock in timing.reads.items() if clock})


def test_the_model_knows_the_clocks_of_every_block():
    """On them rest the queue's depth, and whether the planner takes a loop to close."""
    seen = set()
    for folder in sorted(FIXTURES.glob("*/design.json")):
        design = tapsmith.load_design(folder.parent)
        for chain in design.cores.values():
            for asked in design.architecture, *layouts(design.architecture.taps):
                cost = CoreCost(chain, asked, ULX3S)
                for name, block in cost.blocks.items():
                    loaded = bool(chain.banks.get(name)) and asked.taps != "fixed"
                    try:
                        built = component(block.spec, block.architecture, loaded=loaded)
                    except tapsmith.InputError:
                        continue
                    assert plain(block.timing()) == plain(built.timing), (folder, name, asked)
                    seen.add(block.spec.name)
    assert seen == set(names_in(BLOCKS, folders=True))


LONG = {
    "channel__pulse": [0.97**n * (-1) ** (n * n // 7) for n in range(60)],
    "hardware__clocks_per_symbol": 128,
    **taps(200, 2),
}
OVERLAPPED = {
    "signal__modulation": "pam2",
    "hardware__lanes": 2,
    "equalizer__parallel": "overlap",
    "equalizer__warm_up": 40,
    **taps(3, 2),
}
CARRIER = {"hardware__adaptation": {"carrier": "decisions"}, "hardware__multipliers": "dsp"}
SIGNS = {"hardware__adaptation": {"rule": "sign-sign", "training": "prbs7"}}


@pytest.mark.parametrize(
    ("board", "keys", "mapped"),
    [
        ("ulx3s", RELOADABLE | taps(7, 2), (1678, 2256, 8, 0)),
        ("ulx3s", RELOADABLE | taps(3, 1) | {"hardware__lanes": 4}, (1600, 2728, 16, 0)),
        ("ulx3s", ADAPTIVE | taps(7, 3), (3498, 4091, 15, 0)),
        ("ulx3s", QAM | CARRIER | taps(3, 1), (1483, 1400, 13, 2)),
        ("ulx3s", OVERLAPPED, (3302, 3634, 0, 3)),
        (
            "icebreaker",
            ADAPTIVE | SIGNS | taps(5, 2) | {"hardware__clocks_per_symbol": 8},
            (4590, 2828, 2, 2),
        ),
    ],
)
def test_estimates_are_near_what_yosys_gave(board, keys, mapped):
    """Yosys 0.71, before packing. On the iCE40 the LUTs are logic cells, as nextpnr packs them."""
    design = make_design(**keys)
    found = astuple(estimate(design.cores["rx"], design.architecture, BOARDS[board]).resources)
    assert found[:2] == pytest.approx(mapped[:2], rel=0.2)
    assert found[2:] == mapped[2:]


@pytest.mark.parametrize(
    ("keys", "dsps"),
    [
        ({}, 0),
        ({"hardware__multipliers": "dsp"}, 3),
        ({"hardware__clocks_per_symbol": 2}, 2),
        ({"hardware__clocks_per_symbol": 2, "hardware__multipliers": "logic"}, 0),
    ],
)
@pytest.mark.parametrize("kind", ["thp", "laroia"])
def test_a_precoders_multipliers_are_counted(kind, keys, dsps):
    """A tap of -1/4 is a shift. With two clocks, the four products share two multipliers."""
    given = {"equalizer__forward": [1], "equalizer__feedback": [0.41, -0.25, 0.17, 0.11]}
    given |= {"channel__pulse": [1, 0.41, -0.25, 0.17, 0.11], "equalizer__forward_taps": None}
    design = make_design(equalizer__kind=kind, **given, **keys)
    tx, rx = (CoreCost(design.cores[end], design.architecture, ULX3S) for end in ("tx", "rx"))
    inverse = sum(cost.dsps() for name, cost in rx.blocks.items() if name != "ffe")
    assert (tx.total.dsps, inverse) == (dsps, dsps * (kind == "laroia"))
    assert (" * " in convert(Top(design.cores["tx"], design.architecture), "tx")) == bool(dsps)


def test_a_long_folded_filter_has_its_history_and_its_tables_in_block_ram():
    assert figures(make_design(**LONG, hardware__board="icebreaker"))["brams"] == 4  # as Yosys maps


def test_a_core_with_too_many_block_rams_is_refused(monkeypatch):
    small = replace(ULX3S, name="small", room=replace(ULX3S.room, brams=2))
    monkeypatch.setitem(BOARDS, "small", small)
    with pytest.raises(tapsmith.InputError, match=r"3 block RAMs of 2.*shorter equalizer\.warm_up"):
        make_design(**OVERLAPPED, hardware__board="small")


@pytest.mark.parametrize("kind", ["fixed", "reloadable"])
def test_two_filters_are_both_counted(kind):
    word = Format(8, 6)
    fir = Fir(sample=word, tap=word, taps=((11, -23, 45),), sum=word)
    layout = Architecture(taps=kind, multipliers="dsp")
    one, two = (estimate(c, layout, ULX3S) for c in (Chain(a=fir), Chain(a=fir, b=fir)))
    assert (one.dsps, two.dsps) == (3, 6)
    assert two.luts > one.luts


@pytest.mark.usefixtures("toy_blocks")
def test_a_filter_behind_a_decimator_shares_its_multipliers():
    fir = smoother()
    chain = Chain(fast=fir, thin=toy("dropper", period=2, kept=1), slow=fir)
    assert estimate(chain, Architecture(taps="reloadable", multipliers="dsp"), ULX3S).dsps == 2 + 1


def test_a_deep_queue_takes_a_block_ram_where_there_is_no_lut_ram():
    design = make_design(equalizer__kind="linear", equalizer__forward_taps=3, hardware__lanes=4)
    chain, layout = design.cores["rx"], design.architecture
    assert estimate(chain, layout, BOARDS["icebreaker"]).brams == 1  # as Yosys maps
    assert estimate(chain, layout, ULX3S).brams == 0


@pytest.mark.parametrize("like", ["ulx3s", "icebreaker"])
def test_a_new_board_of_a_known_family_is_one_row(monkeypatch, like):
    monkeypatch.setitem(BOARDS, "new", replace(BOARDS[like], name="new"))
    keys = RELOADABLE | taps(3, 1) | {"hardware__symbol_rate": "10M"}
    new, old = (make_design(**keys, hardware__board=board) for board in ("new", like))
    assert new.architecture == old.architecture
    costs = [estimate(new.cores["rx"], new.architecture, BOARDS[board]) for board in ("new", like)]
    assert costs[0] == costs[1]


@pytest.mark.parametrize(
    ("keys", "rate"),
    [
        (ADAPTIVE | taps(5, 1), "100M"),
        (ADAPTIVE | taps(5, 1) | {"hardware__adaptation": {"update_delay": 3}}, "5M"),
        (QAM | taps(3, 1) | {"hardware__adaptation": {"carrier": "decisions"}}, "100M"),
        (
            QAM
            | taps(3, 1)
            | {"hardware__adaptation": {"carrier": "decisions", "update_delay": 4}},
            "20M",
        ),
    ],
)
def test_the_planner_takes_only_layouts_whose_loops_close(keys, rate):
    design = make_design(**keys, hardware__symbol_rate=rate, hardware__board="ulx3s")
    assert Assembly(design.cores["rx"], design.architecture).latency > 0


def test_a_rate_at_which_no_loop_closes_names_the_delay():
    keys = ADAPTIVE | taps(5, 1) | {"hardware__adaptation": {"update_delay": 3}}
    with pytest.raises(tapsmith.InputError, match=r"the most that.*update_delay to \d+ or more"):
        make_design(**keys, hardware__symbol_rate="100M", hardware__board="ulx3s")
