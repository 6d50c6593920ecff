"""Hypothesis strategies for the blocks of loops."""

from hypothesis import strategies as st

from tapsmith.model.base.format import Format
from tapsmith.model.blocks.carrier_loop.spec import PHASE_BITS, CarrierLoop
from tapsmith.model.blocks.carrier_search.spec import RADII, CarrierSearch
from tapsmith.model.blocks.cma.spec import Cma
from tapsmith.model.blocks.costas_detector.spec import CostasDetector
from tapsmith.model.blocks.derotator.spec import Derotator
from tapsmith.model.blocks.gear_shift.spec import GearShift
from tapsmith.model.blocks.lms.spec import Lms
from tapsmith.model.blocks.phase_detector.spec import PhaseDetector
from tapsmith.model.blocks.point_error.spec import PointError
from tapsmith.model.blocks.predictor.spec import WEIGHT, Predictor
from tapsmith.model.blocks.sign.spec import SIGN, Sign
from tapsmith.model.blocks.slicer_error.spec import SlicerError
from tapsmith.model.blocks.squelch.spec import Squelch
from tapsmith.model.blocks.supervisor.spec import Supervisor
from tapsmith.model.blocks.taylor_lms.spec import TaylorLms
from tests.support.stages import formats, integer_points, level_formats, modulations, taps

bits, few, one_or_two = st.integers(2, 12), st.integers(1, 3), st.integers(1, 2)
leakages = st.none() | st.integers(1, 6)

costas_detectors = st.builds(
    CostasDetector,
    sample_bits=bits,
    columns=st.just(4),
    watched=st.integers(0, 2),
    is_qpsk=st.booleans(),
)
derotators = st.builds(Derotator, bits=bits, columns=st.sampled_from([2, 4]))
gear_shifts = st.builds(GearShift, error=formats(), rails=one_or_two, last_gear=st.just(15))
phase_detectors = st.builds(PhaseDetector, error_bits=bits, level_bits=st.integers(2, 5))
predictors = st.builds(
    Predictor, sample=formats(), length=few, rails=one_or_two, samples_per_symbol=few
)
signs = st.builds(Sign, bits=bits, columns=few)
squelches = st.builds(
    Squelch,
    sample_bits=st.integers(2, 5),
    columns=st.just(3),
    watched=st.integers(0, 1),
    watched_count=one_or_two,
    threshold=st.integers(0, 60),
    overload=st.integers(0, 3000),
)
supervisors = st.builds(
    Supervisor,
    modulation=modulations,
    error=st.builds(Format, st.just(4), st.integers(1, 4)),
    sum_bits=st.just(3),
    weak=st.integers(0, 4),
    gears=st.lists(few, max_size=3).map(tuple),
    window=st.integers(2, 20),
    patience=st.integers(1, 6),
    blind_symbols=st.integers(0, 5),
    lock_ends_blind=st.booleans(),
    marginal=st.none() | st.integers(5, 8),
    waits_for_carrier=st.booleans(),
    adapts_in_search=st.booleans(),
)


# With means and gears so short that random values pass through every mode.
carrier_searches = st.builds(
    CarrierSearch,
    input=st.builds(Format, st.integers(5, 8), st.just(3)),
    columns=st.just(3),
    watched=st.integers(0, 1),
    coarse_frac=st.integers(0, 3),
    order=st.sampled_from([2, 4, 8]),
    weights=st.lists(st.integers(-15, 15), min_size=RADII, max_size=RADII).map(tuple),
    recent_bits=one_or_two,
    coherence_bits=st.integers(2, 3),
    threshold=st.integers(0, 12),
    tracked_bits=bits,
    searching=st.tuples(few, few, few),
    tracking=st.tuples(few, few),
    needs_lock=st.booleans(),
    first_bits=st.integers(0, 1),
    last_gear=st.integers(0, 2),
)


@st.composite
def carrier_loops(draw):
    integral, proportional = sorted(draw(st.integers(0, PHASE_BITS - 1)) for _ in range(2))
    error_bits = draw(st.integers(2, 32))
    return CarrierLoop(error_bits=error_bits, proportional=proportional, integral=integral)


@st.composite
def cmas(draw):
    modulation = draw(modulations)
    return Cma(modulation=modulation, soft=draw(level_formats(modulation)), error=draw(formats()))


@st.composite
def slicer_errors(draw):
    modulation = draw(modulations)
    soft = draw(level_formats(modulation))
    targets = draw(taps(soft, 1, modulation.levels))
    return SlicerError(modulation=modulation, soft=soft, error=draw(formats()), targets=targets)


@st.composite
def point_errors(draw):
    points, soft = draw(integer_points), draw(formats())
    targets = draw(taps(soft, 1, 2 * points.size))
    return PointError(modulation=points, soft=soft, error=draw(formats()), targets=targets)


@st.composite
def lms_updates(draw):
    tap, rails, is_feedback = draw(formats()), draw(one_or_two), draw(st.booleans())
    branches, spacing = (1, 1) if is_feedback else (draw(one_or_two), draw(few))
    return Lms(
        tap=tap,
        start=draw(taps(tap, 1, branches * rails * draw(few))),
        error=draw(formats() | st.just(SIGN)),
        input=draw(formats() | st.just(SIGN)),
        step_shift=draw(st.integers(0, 10)),
        rails=rails,
        branches=branches,
        samples_per_symbol=spacing,
        is_feedback=is_feedback,
        leakage=draw(leakages),
    )


@st.composite
def taylor_updates(draw):
    tap, rails, steered = draw(formats()), draw(one_or_two), draw(few)
    return TaylorLms(
        tap=tap,
        start=draw(taps(tap, 1, rails * (steered + draw(few)))),
        error=Format(4, 2),
        input=SIGN,
        step_shift=draw(st.integers(0, 10)),
        rails=rails,
        samples_per_symbol=draw(few),
        leakage=draw(leakages),
        guard_bits=WEIGHT.frac,
        error_is_sign=True,
        input_is_sign=True,
        steered=steered,
        predictor_step_shift=draw(st.integers(0, 8)),
    )
