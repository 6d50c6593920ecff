"""Timing is not arithmetic: every layout of a stage gives its model's bits."""

import gc
from dataclasses import replace

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from tapsmith.model.base.architecture import Architecture
from tapsmith.model.base.model import Model
from tapsmith.model.base.modulation import MODULATIONS
from tapsmith.model.blocks.dfe.speculation import has_state_adders, speculation_depth
from tapsmith.model.blocks.overlap_dfe.spec import OverlapDfe
from tapsmith.model.common.errors import InputError
from tapsmith.model.evaluate.traffic import traffic
from tapsmith.rtl.blocks.dfe.component import DfeComponent
from tests.support.designs import make_design
from tests.support.stages import assert_matches_model, dfes, feedforwards, precoders

small = st.sampled_from([MODULATIONS[name] for name in ("pam2", "pam4", "qpsk")])
multipliers = st.sampled_from(["logic", "dsp"])


@settings(max_examples=20)
@given(feedforwards(), st.integers(2, 40), multipliers)
def test_folded_filter(spec, clocks, multipliers):
    architecture = Architecture(clocks_per_symbol=clocks, multipliers=multipliers)
    assert_matches_model(spec, architecture, beats=12)


@settings(max_examples=10)
@given(feedforwards(), st.integers(1, 3))
def test_filter_on_dsp_blocks(spec, lanes):
    assert_matches_model(spec, Architecture(lanes=lanes, multipliers="dsp"))


@settings(max_examples=40)
@given(dfes(max_taps=5, modulations=small), st.integers(0, 3), st.integers(1, 4))
def test_speculation_of_any_depth(spec, depth, clocks):
    assert_matches_model(spec, Architecture(speculation=depth, clocks_per_symbol=clocks), beats=40)


@settings(max_examples=25)
@given(dfes(max_taps=12, modulations=small), st.sets(st.integers(0, 11), max_size=6))
def test_state_adders_with_long_feedback_that_has_gaps(spec, gaps):
    zero = (0, 0) if spec.modulation.is_complex else 0
    spec = replace(spec, taps=tuple(zero if n in gaps else t for n, t in enumerate(spec.taps)))
    assume(has_state_adders(spec, Architecture()))
    assert_matches_model(spec, Architecture(), beats=60)


@settings(max_examples=15)
@given(dfes(max_taps=3, modulations=small), st.integers(2, 7))
def test_look_ahead_equals_the_serial_loop(spec, lanes):
    architecture = Architecture(lanes=lanes)
    assume(spec.modulation.size ** speculation_depth(spec, architecture) <= 16)
    assert_matches_model(spec, architecture, beats=12)


@settings(max_examples=15)
@given(precoders(), st.integers(1, 9), multipliers)
def test_folded_precoder(spec, clocks, multipliers):
    assert_matches_model(spec, Architecture(clocks_per_symbol=clocks, multipliers=multipliers))


@settings(max_examples=15)
@given(dfes(), st.integers(2, 7), st.integers(0, 12))
def test_overlapped_loops(serial, lanes, warm_up):
    spec = OverlapDfe.of(serial, lanes, warm_up)
    assert_matches_model(spec, Architecture(lanes=lanes), beats=12)


@pytest.mark.parametrize("modulation", ["pam2", "pam4", "pam16", "qam16"])
def test_a_sum_far_wider_than_the_levels_is_sliced_near_every_threshold(modulation):
    design = make_design(
        signal__modulation=modulation, precision__sum_bits=16, precision__sum_frac=4
    )
    forward, loop = design.fixed.receiver.stages.values()
    sums = Model.of(forward).process({"values": traffic(design, 400, 1, 15).samples})
    assert_matches_model(loop, Architecture(), sums, beats=400)


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
def test_too_many_states_are_refused_before_any_logic_is_made():
    with pytest.raises(InputError, match="overlap"):
        DfeComponent(make_design().fixed["dfe"], Architecture(lanes=8))
    gc.collect()  # while the filter holds
