"""`compare`: which kind of equalizer a link needs, and how many taps."""

import math
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

from threadpoolctl import threadpool_limits

from tapsmith.model.capture.load import load_channel
from tapsmith.model.common.display import displayed, table
from tapsmith.model.common.errors import InputError
from tapsmith.model.common.progress import progress
from tapsmith.model.design.design import Design
from tapsmith.model.design.verdict import limits_text
from tapsmith.model.evaluate.attained import Attained
from tapsmith.model.evaluate.figures import figures, shown
from tapsmith.model.flow.design import design_on
from tapsmith.model.kinds import kind_class, kind_names, kind_of
from tapsmith.model.link.equalizer import EqualizerSection
from tapsmith.model.link.schema import Link
from tapsmith.model.problem.problem import prepared, solve
from tapsmith.model.problem.read import as_link, link_sections, make_link
from tapsmith.model.wordlength.optimize.knobs import logic_of
from tapsmith.sim.montecarlo.measure import count_errors
from tapsmith.sim.noise_scale import noise_scale_for

_FORWARD_SYMBOLS = (3, 7, 15, 31)
_FEEDBACK_TAPS = (0, 1, 2, 5, 10, 20)
_COLUMNS = {
    "snr_db": "SNR, dB",
    "fixed_snr_db": "fixed",
    "predicted_ber": "predicted BER",
    "luts": "about LUTs",
    "brams": "RAMs",
    "ber": "counted BER",
}
_COUNTED_SYMBOLS = 400_000
_COUNTABLE_ERROR = (
    0.35  # rms on one component, in level units: a slicer then errs a few times in 1000
)
_EFFORT = 1 / 3  # of a search for "auto" taps, since each kind has one
_OWN_DESIGN = ("forward", "feedback")
_FEEDBACK_KEYS = ("feedback_taps", "feedback_limit", "floating_taps", "floating_span")


@displayed
@dataclass(frozen=True)
class CompareResult:
    rows: list[dict[str, Any]]
    """One for each kind that fits the link."""
    left_out: dict[str, str]
    """The other kinds, and why."""
    taps: list[dict[str, Any]]
    """The float MMSE-DFE's SNR by its numbers of taps."""
    limits_db: dict[str, float]
    noise_scale: float
    """Of the noise in which `ber` was counted. An SNR does not show what a detector wins."""
    cheapest: str | None = None
    """The kind with the fewest LUTs among those that are predicted to meet the link's target."""

    def summary(self) -> dict[str, Any]:
        return vars(self)

    def describe(self) -> str:
        kinds = [
            [row["kind"], f"{row['forward_taps']} + {row['feedback_taps']}"]
            + [shown(row, column) for column in _COLUMNS]
            for row in self.rows
        ]
        grid: dict[int, dict[int, str]] = {}
        for row in self.taps:
            grid.setdefault(row["forward_taps"], {})[row["feedback_taps"]] = shown(row, "snr_db")
        across = next(iter(grid.values()))
        headings, counted = _COLUMNS, f"Counted on {_COUNTED_SYMBOLS:,} symbols in fixed point"
        if self.noise_scale > 1:
            louder = f"{20 * math.log10(self.noise_scale):.1f} dB"
            headings = headings | {"ber": f"BER at +{louder}"}
            counted += (
                f", with {louder} more noise than the link has, so that errors occur.\n"
                "That noise hides residual ISI: at the link's own, go by the SNR and the prediction"
            )
        return "\n".join(
            [
                table(["kind", "taps", *headings.values()], kinds),
                f"{counted}.",
                *self._verdict(),
                *(f"not {kind}: {reason}" for kind, reason in self.left_out.items()),
                "\nSNR of the MMSE-DFE in dB, by forward taps (down) and feedback taps (across)",
                table(["", *map(str, across)], [[str(n), *r.values()] for n, r in grid.items()]),
                f"\nLimits: {limits_text(self.limits_db)}",
            ]
        )

    def _verdict(self) -> list[str]:
        met = [row["kind"] for row in self.rows if row.get("meets_target")]
        if self.cheapest:
            return [f"The target is met by {', '.join(met)}. The cheapest is {self.cheapest}."]
        return ["No kind is predicted to meet the target."] * ("meets_target" in self.rows[0])


def compare(link: Link | str | PathLike[str]) -> CompareResult:
    """Design `link` as every kind of equalizer. Each kind gets only the keys that apply to it."""
    link = as_link(link)
    designs, left_out = {}, {}
    spacing, asked = link.channel.samples_per_symbol, link.equalizer
    forward = {round(n * spacing) for n in _FORWARD_SYMBOLS} | {asked.forward_taps}
    sizes = [
        (down, across)
        for down in sorted(forward - {0})
        for across in sorted({*_FEEDBACK_TAPS, asked.feedback_taps})
    ]
    with (
        threadpool_limits(1),
        progress("compare", 2 * len(kind_names()) + len(sizes), "designs") as bar,
    ):
        response = load_channel(link)
        for kind in kind_names():
            try:
                designs[kind] = design_on(_as_kind(link, kind), response, _EFFORT)
            except InputError as refusal:
                left_out[kind] = str(refusal)
                bar.update()
            bar.update()
        if not designs:
            raise InputError(left_out[asked.kind])
        best = max(designs.values(), key=lambda design: design.snr_db)
        rows, noise_scale = [], max(noise_scale_for(best, _COUNTABLE_ERROR), 1.0)
        for design in designs.values():
            rows.append(_row(design, noise_scale))
            bar.update()
        taps = []
        ends, settled = prepared(replace(link, equalizer=EqualizerSection()), response)
        for size in sizes:
            plain = replace(ends, equalizer=EqualizerSection(**_counts(*size)))
            taps.append({**_counts(*size), "snr_db": solve(plain, settled).taps.snr_db})
            bar.update()
    met = [designs[row["kind"]] for row in rows if row.get("meets_target")]
    least = min(
        met, key=lambda each: logic_of(each.fixed, each.architecture, each.link), default=None
    )
    limits_db = designs.get(asked.kind, best).limits_db
    return CompareResult(
        rows, left_out, taps, limits_db, noise_scale, least.link.equalizer.kind if least else None
    )


def _meets_target(design: Design) -> bool | None:
    """None where there is no formula to tell."""
    return design.passed and Attained(design).verdict[0]


def _row(design: Design, noise_scale: float) -> dict[str, Any]:
    asked, target = design.kind.link.equalizer, design.link.target
    counted = count_errors(design, _COUNTED_SYMBOLS, noise_scale=noise_scale)
    return {
        "kind": asked.kind,
        **_counts(design.taps.forward.shape[1], asked.feedback_taps),
        **figures(design),
        **({"meets_target": _meets_target(design)} if target and target.limits else {}),
        "ber": counted.ber,
        "ber_low": counted.ber_interval[0],
        "ber_high": counted.ber_interval[1],
    }


def _counts(forward: int, feedback: int) -> dict[str, Any]:
    return {"forward_taps": forward, "feedback_taps": feedback}


def _as_kind(link: Link, kind: str) -> Link:
    """A kind that cannot have the link's feedback, as "linear" cannot, gets its own default."""
    if kind == link.equalizer.kind:
        return link
    tables, sections = link.tables(), link_sections(kind)
    shared = EqualizerSection.model_fields.keys() - {*_OWN_DESIGN, "parallel", "warm_up"}
    if not (link.equalizer.feedback_taps or link.equalizer.auto_keys):
        shared -= set(_FEEDBACK_KEYS)
    if link.equalizer.parallel == "blocks" and kind_class(kind).has_blocks():
        shared.add("parallel")
    equalizer = {key: value for key, value in tables["equalizer"].items() if key in shared}
    own = sections["equalizer"].model_fields.keys() - EqualizerSection.model_fields.keys()
    own.discard("target")  # it would turn a trellis into another scheme, under the same name
    equalizer |= {key: value for key, value in tables["equalizer"].items() if key in own}
    tables["precision"] = {
        key: value
        for key, value in tables["precision"].items()
        if key in sections["precision"].model_fields
        and key.rpartition("_")[0] not in kind_class(kind).absent_nodes
    }
    try:
        return _accepted(tables | {"equalizer": equalizer | {"kind": kind}})
    except InputError:
        equalizer = {key: value for key, value in equalizer.items() if key not in _FEEDBACK_KEYS}
        return _accepted(tables | {"equalizer": equalizer | {"kind": kind}})


def _accepted(tables: dict[str, Any]) -> Link:
    link = make_link(tables)
    kind_of(link)  # which refuses what it cannot honour
    return link
