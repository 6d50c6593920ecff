"""From a link to a design."""

from collections.abc import Callable
from dataclasses import replace

from threadpoolctl import threadpool_limits

from tapsmith.model.base.architecture import Architecture
from tapsmith.model.burst.keys import with_burst_keys
from tapsmith.model.capture.load import Capture, load_channel
from tapsmith.model.channel.response import Response
from tapsmith.model.common.errors import InputError
from tapsmith.model.design.design import Design
from tapsmith.model.design.tap_set import TapSet
from tapsmith.model.evaluate.acquisition import with_loops_measured
from tapsmith.model.evaluate.misses import with_misses
from tapsmith.model.evaluate.prediction import predict
from tapsmith.model.fixed.fixed_point import FixedPoint
from tapsmith.model.floating.limits import line_limits_db
from tapsmith.model.flow.blocks import on_blocks
from tapsmith.model.flow.demapper import with_demapper
from tapsmith.model.flow.given_codes import check_given_codes
from tapsmith.model.flow.overlap import check_warm_up, overlapped, with_enough_layers
from tapsmith.model.flow.phase_loop import check_phase_detector, with_phase_detector
from tapsmith.model.flow.suggest import with_suggestion
from tapsmith.model.frontend.keys import with_implied_keys
from tapsmith.model.frontend.levelled import levelled_like
from tapsmith.model.hardware.plan import OutOfReach, plan
from tapsmith.model.link.schema import Link
from tapsmith.model.problem.corners import has_corners, solve_corners
from tapsmith.model.problem.other_channels import fixed_taps_key, other_links
from tapsmith.model.problem.problem import Problem, solve
from tapsmith.model.transmitter.modulator import with_modulator
from tapsmith.model.wordlength.corners import corner_widths
from tapsmith.model.wordlength.headroom import rotating_full_scale, sent_by, shared_formats
from tapsmith.model.wordlength.optimize.search import optimize
from tapsmith.model.wordlength.widths import choose_widths

_Others = list[tuple[Problem, FixedPoint]]
"""The link's other channels, each with the core's stages under its taps."""


def design_link(link: Link) -> Design:
    """Read the channel, design the taps, choose the word lengths and lay out the hardware."""
    # Threads gain nothing on these sizes, and their number would reach the last bits of the sums.
    with threadpool_limits(1):
        design = design_on(link, load_channel(link))
    check_given_codes(design)
    return design


def design_on(link: Link, loaded: Response | Capture, effort: float = 1) -> Design:
    """For a channel that has been read. `effort` is that of any search for the numbers of taps."""
    if not link.equalizer.auto_keys:
        return design_problem(solve_corners(link) if has_corners(link) else solve(link, loaded))
    from tapsmith.model.flow.cheapest.search import cheapest  # slow to import

    return cheapest(link, loaded, design_problem, effort)


def design_problem(problem: Problem, words: FixedPoint | None = None) -> Design:
    """The steps after the float design. `words` are for fixed taps that have been rounded."""
    if problem.link.hardware.phase_detector:
        check_phase_detector(problem)
    problem = _as_met(problem)
    link, line = problem.link, problem.line
    choose = _own if link.hardware.taps == "fixed" else _shared
    fixed, others = (words, []) if words else choose(problem)
    if link.frontend and not link.burst:
        from tapsmith.model.frontend.receiver import with_front_end  # slow to import

        fixed = replace(fixed, adaptive=with_front_end(problem, fixed))
    elif link.hardware.has_loops:
        from tapsmith.model.adaptive.lanes import receiver_on_lanes  # slow to import

        fixed = replace(fixed, adaptive=receiver_on_lanes(problem, fixed))
    serial = Design(
        link=link,
        channel=problem.channel,
        taps=problem.taps,
        corners=problem.corners,
        fixed=fixed,
        other_taps=tuple(
            TapSet.of(other.link.name, other.taps, own, other.channel.sampling_phase)
            for other, own in others
        ),
        architecture=Architecture(),
        limits_db=line_limits_db(line),
    )
    if link.burst:
        from tapsmith.model.flow.bursts import with_solver  # slow to import

        serial = with_solver(serial)
        link = serial.link
    serial = with_enough_layers(serial)
    if link.precision.optimize and not words:
        serial = _optimized(serial)
    retapped = [
        replace(serial, link=each.link, channel=each.channel, taps=each.taps, fixed=own)
        for each, own in others
    ]
    fixed_for = _on_lanes(serial, retapped)
    outer = _with_outer_stages(serial).fixed
    try:
        architecture = plan(lambda trial: fixed_for(trial).within(outer).cores, link.hardware)
    except OutOfReach as refusal:
        raise with_suggestion(
            refusal,
            replace(serial, fixed=outer),
            lambda other: design_problem(replace(problem, link=other), words),
        ) from None
    design = replace(serial, fixed=fixed_for(architecture), architecture=architecture)
    check_warm_up(design)
    waits = design.delay - serial.delay
    no_words = dict.fromkeys(outer.cores, ())
    other_taps = tuple(
        replace(each, delay=each.delay + waits, words=no_words | each.words)
        for each in design.other_taps
    )
    design = with_loops_measured(with_misses(replace(design, other_taps=other_taps)))
    return with_demapper(replace(design, fixed=design.fixed.within(outer)))


def _with_outer_stages(design: Design) -> Design:
    fixed = with_modulator(design.link, design.fixed, design.snr_db)
    return with_demapper(replace(design, fixed=fixed))


def _on_lanes(serial: Design, others: list[Design]) -> Callable[[Architecture], FixedPoint]:
    """The stages under any architecture, in the form that `equalizer.parallel` names."""
    match serial.link.equalizer.parallel:
        case "overlap":
            return overlapped(serial)
        case "blocks":
            return on_blocks(serial, others)
    if serial.link.hardware.phase_detector:
        return with_phase_detector(serial)
    return lambda _: serial.fixed


def _as_met(problem: Problem) -> Problem:
    """With the channel as the equalizer meets it, behind any loop."""
    if problem.link.burst:
        problem = replace(problem, link=with_burst_keys(problem.link))
    if problem.link.frontend:
        problem = replace(problem, link=with_implied_keys(problem.link))
    if not problem.link.hardware.has_loops:
        return problem
    from tapsmith.model.adaptive.tune import ready_for_loops  # slow to import

    return ready_for_loops(problem)


def _own(problem: Problem) -> tuple[FixedPoint, _Others]:
    """Formats for the designed taps alone."""
    if problem.corners:
        return corner_widths(problem), []
    fixed = choose_widths(problem)
    if (full_scale := rotating_full_scale(problem.link, fixed.full_scale)) != fixed.full_scale:
        fixed = choose_widths(problem.with_precision(full_scale=full_scale))
    return fixed, []


def _shared(problem: Problem) -> tuple[FixedPoint, _Others]:
    """Formats with room for other taps, and those taps for the link's other channels."""
    link = problem.link
    taps = f'hardware.taps = "{link.hardware.taps}"'
    if conflict := fixed_taps_key(link):
        raise InputError(
            f"{conflict} needs fixed taps, and the link has {taps}: remove one of the two keys"
        )
    others = [_as_met(solve(each, load_channel(each))) for each in other_links(link)]
    others = [levelled_like(problem, other) for other in others]
    fixed, *rest = shared_formats([problem, *others])
    others = [sent_by(fixed, other) for other in others]
    return fixed, list(zip(others, rest, strict=True))


def _optimized(plain: Design) -> Design:
    def error_rate(fixed: FixedPoint) -> float:
        prediction = predict(replace(plain, fixed=fixed))
        return prediction.ber if prediction else 0.5

    try:
        architecture = plan(lambda _: plain.cores, plain.link.hardware)
    except InputError:  # a smaller design, or the overlap, may yet be possible
        architecture = Architecture()
    fixed, optimization = optimize(plain, plain.fixed, architecture, error_rate)
    return replace(plain, fixed=fixed, optimization=optimization)
