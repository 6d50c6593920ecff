"""What a design comes to, in words."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from tapsmith.model.base.architecture import MAX_WARM_UP
from tapsmith.model.base.modulation import to_rails
from tapsmith.model.common.display import number_of, rows
from tapsmith.model.design.outputs import output_rows
from tapsmith.model.design.overflow import narrowed_node_warnings
from tapsmith.model.design.solution import Solution
from tapsmith.model.floating.taps import residual_isi
from tapsmith.model.link.precision import NODES
from tapsmith.model.reference.response import noise_power
from tapsmith.model.wordlength.widths import soft_hides_errors

CLOSED_EYE_ERRORS = 1e-3
NOTABLE_LOOPS_LOSS_DB = 0.5
_RUINOUS_LOOPS_LOSS_DB = 3
_NOTABLE_PENALTY = 1.1
_COUNTING_SPREAD = 5  # deviations of a count of lone errors; bursts make it about two
LIMIT_NAMES = {
    "zfe": "ZFE",
    "mmse_le": "MMSE-LE",
    "zf_dfe": "ZF-DFE",
    "mmse_dfe": "MMSE-DFE",
    "mfb": "matched filter",
}


def misses_budget(design: Solution) -> bool:
    precision = design.link.precision
    return precision.has_budget and design.snr_db - design.fixed_snr_db > precision.max_loss_db


def misses_error_rate(design: Solution) -> bool:
    target, found = design.link.precision.max_ber, design.optimization
    return bool(target and found and found["predicted_ber"] > target)


def loops_close_the_eye(design: Solution) -> bool:
    """As when a step is so large that the taps diverge."""
    if design.loops_loss_db < _RUINOUS_LOOPS_LOSS_DB:
        return False
    return errors_at(design, design.fixed_snr_db - design.loops_loss_db) > CLOSED_EYE_ERRORS


def errors_at(design: Solution, snr_db: float) -> float:
    """The share of one component's decisions that a Gaussian error makes wrong."""
    return _wrong_share(design, 10 ** ((snr_db - design.snr_db) / 20) / design.error_rms)


def warnings(design: Solution) -> list[str]:
    precision, fixed = design.link.precision, design.fixed
    found = [*fixed.warnings, *design.kind.warnings(design.taps, fixed)]
    found += narrowed_node_warnings(design)
    if not design.kind.counted and (errors := _first_errors(design)) > CLOSED_EYE_ERRORS:
        found.append(
            f"the eye stays closed: at an SNR of {fixed.snr_db:.1f} dB about {errors:.2%} of "
            f"decisions are wrong, before any error propagates. {_remedies(design)}"
        )
    if counted := design.taps.extras.get("counted"):
        found += _counted_warnings(design, **counted)
    if misses_budget(design):
        found.append(_budget_warning(design))
    if design.optimization and misses_error_rate(design):
        found.append(
            f"no word lengths reach max_ber = {precision.max_ber:g}; the best are predicted to "
            f"give {design.optimization['predicted_ber']:.2e}. Try more taps, or a higher max_ber"
        )
    if design.search and design.search.limit:
        found.append(f"no core meets the target: {design.search.limit}")
    if fixed.clipped and precision.full_scale:  # a chosen range has the fewest errors
        found.append(
            f"{fixed.clipped:.3%} of the samples are clipped, which can put a floor under the "
            "error rate: raise full_scale or sample_bits"
        )
    if "tx" in design.cores and design.cores["tx"].one_lane and design.architecture.lanes > 1:
        found.append(
            "a precoder's loop stays at one lane, since each output needs the last in full: "
            f"only the receiver has {design.architecture.lanes}"
            + '. equalizer.parallel = "blocks" gives them to both'
            * bool(design.kind.serial_loop)
        )
    if fixed.blocks and fixed.error_penalty > _NOTABLE_PENALTY:
        found.append(
            f"the blocks that miss make about {fixed.error_penalty:.3g} times the serial loop's "
            "errors: raise equalizer.warm_up, or leave it out"
        )
    if fixed.overlap and fixed.error_penalty > _NOTABLE_PENALTY:
        longer = "raise equalizer.warm_up, or " * (fixed.overlap[1] < MAX_WARM_UP)
        found.append(
            f"the overlapped loops make about {fixed.error_penalty:.3g} times the serial loop's "
            f"errors: {longer}keep the taps small with equalizer.feedback_limit"
        )
    if design.loops_loss_db > NOTABLE_LOOPS_LOSS_DB:
        found.append(_bursts_warning(design) if design.link.burst else _loops_warning(design))
    unused = [node for node in NODES if precision.request(node).given and node not in fixed.formats]
    found += [
        f"this design has no {node} node, so its [precision] keys do nothing" for node in unused
    ]
    return found


def _budget_warning(design: Solution) -> str:
    precision = design.link.precision
    remedies = {
        "widen or remove the formats in [precision]": any(
            precision.request(node).given for node in NODES
        ),
        "try another full_scale": precision.full_scale,
        "raise max_loss_db": True,
    }
    return (
        f"fixed point loses {design.snr_db - design.fixed_snr_db:.2f} dB, over the budget of "
        f"{precision.max_loss_db:g} dB: "
        + ", or ".join(remedy for remedy, applies in remedies.items() if applies)
    )


def _bursts_warning(design: Solution) -> str:
    link = design.link
    assert link.frontend and link.burst
    remedies = {
        "a longer burst.preamble": True,
        "a burst.span that just holds the echoes": True,
        'hardware.adaptation.rule = "lms", which follows the clock': (
            link.frontend.clock_ppm and not link.hardware.adapts_solved_taps
        ),
        "channel.samples_per_symbol = 2": link.channel.samples_per_symbol == 1,
        "more burst.solver_bits": link.burst.solver_bits,
        'kind = "dfe"': link.equalizer.kind == "linear",
    }
    return (
        f"the median burst has {design.adapted_snr_db:.1f} dB, short of the "
        f"{design.fixed_snr_db:.1f} dB of taps that know the channel: try "
        + "; ".join(remedy for remedy, applies in remedies.items() if applies)
    )


def _loops_warning(design: Solution) -> str:
    """It names the keys that the link gives, since the chosen values seldom fail."""
    asked = design.link.hardware.adaptation
    adapts = design.architecture.taps == "adaptive"
    remedies = {
        "a higher forward_step (the step is 2^-n)": asked.forward_step is not None,
        "a higher feedback_step": asked.feedback_step is not None,
        "a higher leakage, or none": asked.leakage is not None,
        "more gears": asked.gears is not None,
        'rule = "lms"': asked.rule != "lms",
        "a higher carrier_step": asked.carrier != "none",
        "training, or more of it": adapts and asked.from_spike,
    }
    tried = [remedy for remedy, applies in remedies.items() if applies] or ["training"]
    return (
        f"{'the adaptive taps end' if adapts else 'the carrier loop ends'} at "
        f"{design.adapted_snr_db:.1f} dB, short of the designed {design.fixed_snr_db:.1f} dB: in "
        f"[hardware.adaptation], try {'; '.join(tried)}" + "; or widen the taps" * adapts
    )


def _remedies(design: Solution) -> str:
    """For a closed eye. What the link has fixed comes first."""
    asked = design.link.equalizer
    keys = [key for key in ("delay", "precursor_taps") if getattr(asked, key) is not None]
    remedies = [f'{key} = "auto"' for key in keys] + ["wider words"] * misses_budget(design)
    return f"Try {', '.join([*remedies, 'more taps', 'fewer levels'])} or a lower baud rate"


def _counted_warnings(design: Solution, symbols: int, errors: int, dfe_errors: int) -> list[str]:
    found = []
    if errors > CLOSED_EYE_ERRORS * symbols:
        found.append(
            f"about {errors / symbols:.2%} of decisions are wrong, by a count in floating point. "
            + _remedies(design)
        )
    if errors > _NOTABLE_PENALTY * dfe_errors + _COUNTING_SPREAD * math.sqrt(errors + dfe_errors):
        found.append(
            f"this detector makes more errors here than a DFE with as many taps, {errors:,} "
            f"against {dfe_errors:,}: {design.kind.remedy}"
        )
    return found


def _counted(counted: dict[str, int] | None) -> list[tuple[str, str]]:
    text = "{errors:,} errors in {symbols:,} symbols in floating point; a DFE makes {dfe_errors:,}"
    return [("Counted", text.format(**counted))] if counted else []


@lru_cache(maxsize=1)
def _first_errors(design: Solution) -> float:
    """A coarse ADC's rounding is bounded, so a Gaussian of its power would claim far too many."""
    errors = _gaussian_errors(design)
    if errors <= CLOSED_EYE_ERRORS or not design.link.precision.request("sample").bits:
        return errors
    with np.errstate(all="ignore"):
        prediction = design.kind.prediction(design.fixed, design.line, design.taps)
    return min(errors, prediction.first_error_rate) if prediction else errors


def _gaussian_errors(design: Solution) -> float:
    """The Gaussian estimate for one component, unless even the worst ISI leaves a better margin."""
    line, taps = design.line, design.taps.weakest(design.line)
    isi = residual_isi(line, taps)
    loss_db = 0 if soft_hides_errors(design, design.fixed) else design.snr_db - design.fixed_snr_db
    variance = design.error_rms**2 * 10 ** (max(loss_db, 0) / 10)
    noise = taps.line_power * noise_power(line.noise, taps.forward) / line.rails
    noise += variance - design.error_rms**2
    opening = 1 - design.kind.line_peak(taps) * np.abs(to_rails(isi, 2)).sum()
    return _wrong_share(design, max(1 / math.sqrt(variance), opening / math.sqrt(noise)))


def _wrong_share(design: Solution, margin: float) -> float:
    """Of one component's decisions, where a threshold is `margin` deviations away."""
    return (1 - 1 / design.modulation.radix) * math.erfc(margin / math.sqrt(2))


def _optimized(found: dict[str, Any] | None) -> list[tuple[str, str]]:
    if not found:
        return []
    logic = f"about {found['luts']:,} LUTs, where plain rounding takes {found['plain_luts']:,}"
    losses = ", ".join(f"{node} {loss:z.3f}" for node, loss in found["loss_db"].items())
    return [("Optimized", logic), ("Loss", f"{losses} dB")]


def limits_text(limits_db: dict[str, float]) -> str:
    return ", ".join(f"{name} {limits_db[key]:.2f}" for key, name in LIMIT_NAMES.items()) + " dB"


def describe(design: Solution) -> str:
    channel, link, taps, fixed = design.channel, design.link, design.taps, design.fixed
    about = [f"{number_of(channel.pulse.shape[1], 'sample')} of pulse"]
    if channel.ports:
        half = len(channel.ports) // 2
        ends = (",".join(map(str, end)) for end in (channel.ports[:half], channel.ports[half:]))
        about = ["ports " + " -> ".join(ends)]
    if channel.insertion_loss_db is not None:
        about.append(f"{channel.insertion_loss_db:.2f} dB of loss at Nyquist")
        about[-1] += " on the first branch" * (len(channel.pulse) > 1)
    if channel.sampling_phase:
        about.append(f"sampled at phase {channel.sampling_phase:.3f}")
    fed_back = len(taps.feedback) if "feedback" in fixed.formats else 0
    counts = f"{taps.forward.shape[1]} + {fed_back} taps"
    if link.equalizer.floating_taps:
        far = np.flatnonzero(taps.feedback[link.equalizer.feedback_taps :])
        places = ", ".join(map(str, far + link.equalizer.feedback_taps + 1)) or "none"
        counts = (
            f"{taps.forward.shape[1]} + {link.equalizer.feedback_taps} taps, floating: {places}"
        )
    if len(channel.pulse) > 1:
        counts = f"{len(channel.pulse)} branches of {counts}"
    if design.line.streams > 1:
        counts = f"{design.line.streams} streams, each with {counts}"
    if channel.decimation > 1:
        spacing = f"{channel.decimation}/{channel.samples_per_symbol}"
        counts += f", {channel.decimation} sets of FFE taps at {spacing} of a symbol"
    if link.signal.coding != "none":
        counts += f", {link.signal.coding} coding"
    clipped = f"{fixed.clipped:.3%} clipped" if fixed.clipped else "none clipped"
    return rows(
        ("Channel", ", ".join(about)),
        *(("", note) for note in channel.notes),
        (
            "Equalizer",
            f"{link.signal.modulation} {link.equalizer.kind}, {counts}, "
            f"delay {number_of(design.delay, 'symbol')}",
        ),
        ("SNR", f"{design.snr_db:.2f} dB float, {fixed.snr_db:.2f} dB fixed point"),
        *output_rows(design),
        *design.kind.facts(taps, fixed),
        *_counted(taps.extras.get("counted")),
        ("Limits", limits_text(design.limits_db)),
        ("Bits", ", ".join(f"{node} {format.width}" for node, format in fixed.formats.items())),
        ("Samples", f"full scale {fixed.full_scale:.4g}, {clipped}"),
        *_optimized(design.optimization),
        *([("Chosen", design.search.describe())] if design.search else []),
        *_overlapped(design),
        *_on_blocks(design),
        *_steering(design),
    )


def _on_blocks(design: Solution) -> list[tuple[str, str]]:
    if not (blocks := design.fixed.blocks):
        return []
    is_safe = design.fixed.sends_levels or design.link.signal.coding == "scrambler"
    note = 'the data must be random: scramble them, or set signal.coding = "scrambler"'
    return [("Blocks", blocks.describe()), *[("", note)] * (not is_safe)]


def _steering(design: Solution) -> list[tuple[str, str]]:
    if not (hardware := design.link.hardware).phase_detector:
        return []
    search = design.fixed["timing"].search
    return [
        ("Phase loop", f"finds a clock within ±{hardware.clock_ppm:g} ppm in {search:,} symbols")
    ]


def _overlapped(design: Solution) -> list[tuple[str, str]]:
    if design.link.equalizer.parallel != "overlap" or not design.fixed.overlap:
        return []
    block, warm_up = design.fixed.overlap
    errors = f"about {design.fixed.error_penalty:.3g} times the serial loop's errors"
    return [("Overlap", f"blocks of {block} after a warm-up of {warm_up}: {errors}")]
