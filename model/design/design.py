"""A design: all that is needed to simulate, generate and verify an equalizer."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tapsmith.model.adaptive.words import adaptation_rows, adaptation_summary
from tapsmith.model.base.chain import Chain
from tapsmith.model.base.model import Model
from tapsmith.model.burst.words import burst_rows, burst_summary, burst_warnings
from tapsmith.model.channel.raw import adc_codes
from tapsmith.model.common.arrays import Array, Codes, to_pairs
from tapsmith.model.common.display import displayed, rows
from tapsmith.model.common.errors import InputError
from tapsmith.model.design.corners import CornerFigures, corner_figures, describe_corners
from tapsmith.model.design.outputs import output_summary
from tapsmith.model.design.solution import Solution
from tapsmith.model.design.tap_set import TapSet
from tapsmith.model.design.verdict import (
    CLOSED_EYE_ERRORS,
    describe,
    errors_at,
    loops_close_the_eye,
    misses_budget,
    misses_error_rate,
    warnings,
)
from tapsmith.model.fixed.checked import CheckedModel
from tapsmith.model.frontend.words import front_end_rows, front_end_summary
from tapsmith.model.link.hardware import HardwareSection
from tapsmith.model.transmitter.quality import Quality


@displayed
@dataclass(frozen=True, eq=False)
class Design(Solution):
    """A `Solution` with its verdict, its models and its summary."""

    @property
    def passed(self) -> bool:
        """False if it misses its loss budget, `max_ber` or a search's target, or loses the link."""
        misses = misses_budget(self) or self._others_over_budget or misses_error_rate(self)
        misses = misses or self._transmitter_over_budget
        return not (misses or (self.search and self.search.limit) or loops_close_the_eye(self))

    @property
    def warnings(self) -> list[str]:
        found = self.channel.warnings + warnings(self)
        found += [
            f"fixed point loses {other.snr_db - other.fixed_snr_db:.2f} dB on {other.name}, over "
            "the budget: widen the widths given in [precision], or raise max_loss_db"
            for other in self._others_over_budget
        ]
        found += [
            f"the eye stays closed on {corner.name}, at {corner.fixed_snr_db:.1f} dB: these "
            'channels may be too unlike for one set of taps. Try hardware.taps = "reloadable"'
            for corner in self.corner_figures[1:]
            if errors_at(self, corner.fixed_snr_db) > CLOSED_EYE_ERRORS
        ]
        if self.modulator_quality and self._transmitter_over_budget:
            found.append(
                f"the transmitter's errors cost up to {self.modulator_quality.loss_db:.2f} dB, "
                "over the budget: raise frontend.dac_bits, frontend.pulse_span, "
                "channel.transmit.rolloff or precision.max_loss_db"
            )
        return found + (burst_warnings(chosen) if (chosen := self.bursts) else [])

    @cached_property
    def modulator_quality(self) -> Quality | None:
        """Where the transmitter drives a DAC."""
        fixed = self.fixed
        return Quality.of(self.link, fixed, fixed.snr_db) if fixed.modulator else None

    @property
    def _transmitter_over_budget(self) -> bool:
        quality = self.modulator_quality
        return bool(quality and quality.loss_db > self.link.precision.max_loss_db)

    @property
    def adaptation(self) -> dict[str, Any] | None:
        """The steps, gears and lengths that were chosen, where the taps adapt."""
        if not (self.fixed.adaptive and self.link.hardware.has_loops):
            return None
        chosen = adaptation_summary(self.link, self.fixed, self.delay)
        return chosen | {"snr_db": self.adapted_snr_db}

    @property
    def bursts(self) -> dict[str, Any] | None:
        """The preamble, the solver's sizes and clocks, and the SNR that its taps reach."""
        if not (self.link.burst and self.fixed.adaptive):
            return None
        return burst_summary(self.cores["rx"], self.modulation) | {"snr_db": self.adapted_snr_db}

    @property
    def frontend(self) -> dict[str, Any] | None:
        """The stages that were chosen for raw samples, how soon they lock, and their SNR."""
        if not self.acquisition:
            return None
        measured = vars(self.acquisition) | {"snr_db": self.adapted_snr_db}
        return front_end_summary(self.cores["rx"]) | measured

    @property
    def synchronized(self) -> "Design":
        """The equalizer with its designed taps, behind an ideal front end in place of its own."""
        return replace(
            self,
            link=replace(self.link, frontend=None),
            channel=replace(self.channel, analog=None),
            fixed=replace(self.fixed.bare, adaptive=None),
            adapted_snr_db=None,
            acquisition=None,
        )

    @property
    def tap_sets(self) -> tuple[TapSet, ...]:
        """Register values: those after reset, then those for the other channels."""
        own = TapSet.of(self.name, self.taps, self.fixed, self.channel.sampling_phase)
        return own, *self.other_taps

    @cached_property
    def corner_figures(self) -> list[CornerFigures]:
        """Where fixed taps serve `hardware.other_channels` too."""
        return corner_figures(self)

    @property
    def _others_over_budget(self) -> list[TapSet | CornerFigures]:
        budget = self.link.precision.max_loss_db
        others: list[TapSet | CornerFigures] = [*self.other_taps, *self.corner_figures[1:]]
        return [other for other in others if other.snr_db - other.fixed_snr_db > budget]

    @property
    def hardware(self) -> HardwareSection:
        return self.link.hardware

    @property
    def baud(self) -> float | None:
        return self.link.channel.baud

    @property
    def symbols_per_clock(self) -> float:
        """Of the slower core."""
        return min(chain.symbols_per_clock(self.architecture) for chain in self.cores.values())

    @property
    def clock_needed(self) -> float | None:
        return self.hardware.clock_needed(self.symbols_per_clock)

    def chain(self, core: str) -> Chain:
        if core not in self.cores:
            raise InputError(f"this design has no {core!r} core, only {' and '.join(self.cores)}")
        return self.cores[core]

    def module(self, core: str = "rx") -> str:
        """The name of a core's top module."""
        return f"{self.name}_{core}"

    def model(self, core: str = "rx", *, probe: bool = False) -> Model:
        """The bit-true model of the receiver or of the transmitter ("tx"), after reset."""
        return CheckedModel(self.chain(core), probe=probe)

    def convert(self, samples: Array) -> tuple[Codes, int]:
        """What a wire gives as the receiver's rows of ADC codes, and how many were clipped."""
        if not (frontend := self.link.frontend):
            return self.fixed.convert(self.line.columns(samples))
        codes = adc_codes(frontend, samples)
        return codes, int(np.count_nonzero(abs(2 * codes + 1) + 1 == 1 << frontend.adc_bits))

    def sample_codes(self, samples: Array) -> Codes:
        """Received values (a column per branch, if several) as the receiver's input codes.

        For a front end they are raw samples, whose full scale is 1.
        """
        if self.link.frontend:
            return self.convert(np.asarray(samples))[0]
        samples = np.asarray(samples).reshape(-1, len(self.channel.pulse))
        if self.line.split:
            samples = np.stack([samples.real, samples.imag], axis=-1).reshape(len(samples), -1)
        whole = len(samples) - len(samples) % self.line.row_samples
        return self.fixed.convert(self.line.columns(samples[:whole]).astype(float))[0]

    def summary(self) -> dict[str, Any]:
        """The figures, as `--json` prints them."""
        channel, fixed, formats = self.channel, self.fixed, self.fixed.formats
        forward = self.taps.forward
        if self.line.split:  # the slicer sees the real part of what these taps give
            forward = forward[::2] - 1j * forward[1::2]
        transmit, ctle = self.link.channel.transmit, self.link.channel.ctle
        widths = {node: format.width for node, format in formats.items()}
        return {
            "name": self.name,
            "kind": self.link.equalizer.kind,
            "modulation": self.link.signal.modulation,
            "snr_db": self.snr_db,
            "fixed_snr_db": self.fixed_snr_db,
            "limits_db": self.limits_db,
            "forward": to_pairs(_one_or_many(forward)),
            "feedback": to_pairs(self.taps.feedback),
            "cursor": self.taps.cursor,
            "delay": self.delay,
            "tx_delay": self.tx_delay,
            "pulse": to_pairs(_one_or_many(channel.pulse)),
            "samples_per_symbol": channel.samples_per_symbol,
            "noise_rms": _one_or_many(np.sqrt(channel.additive_powers)).tolist(),
            "sampling_phase": channel.sampling_phase,
            "ports": channel.ports,
            "insertion_loss_db": channel.insertion_loss_db,
            "bits": dict.fromkeys(["sample", "forward", "feedback", "soft", "tx"]) | widths,
            "formats": {node: vars(format) for node, format in formats.items()},
            "sample_lsb": fixed.sample_lsb,
            "soft_lsb": fixed.soft_lsb,
            "tx_lsb": fixed.tx_lsb,
            "llr_lsb": fixed.demapper.formats["llr"].lsb if "llr" in fixed.demapper else None,
            "transmitter": self.modulator_quality and asdict(self.modulator_quality),
            "clipped": fixed.clipped,
            "error_penalty": fixed.error_penalty,
            "blocks": fixed.blocks and fixed.blocks.summary(),
            "optimization": self.optimization,
            "forward_taps": self.taps.forward.shape[1],
            "feedback_taps": self.link.equalizer.feedback_taps,
            "floating_taps": self.link.equalizer.floating_taps,
            "search": self.search and self.search.model_dump(),
            "transmit_taps": transmit and transmit.taps,
            "ctle_db": ctle and [*ctle.g_dc, *ctle.g_dc2],
            "architecture": vars(self.architecture),
            "adaptation": self.adaptation,
            "frontend": self.frontend,
            "burst": self.bursts,
            "other_taps": [vars(other) for other in self.other_taps],
            **({"corners": [vars(each) for each in self.corner_figures]} if self.corners else {}),
            "capture": channel.capture and channel.capture.summary(),
            "notes": list(channel.notes),
            "warnings": self.warnings,
        } | output_summary(self)

    def describe(self) -> str:
        """The figures, as the command prints them."""
        others = [rows(("Also for", other.describe())) for other in self.other_taps]
        if chosen := self.adaptation:
            others.append(rows(*adaptation_rows(chosen)))
        if chosen := self.bursts:
            others.append(rows(*burst_rows(chosen, self.snr_db)))
        if chosen := self.frontend:
            others.append(rows(*front_end_rows(chosen, self.snr_db)))
        if self.corners:
            others.append(f"\n{describe_corners(self.corner_figures)}")
        if self.modulator_quality:
            others.append(self.modulator_quality.describe())
        if llr := self.fixed.demapper.formats.get("llr"):
            others.append(rows(("LLRs", f"{llr.width} bits, where one code is {llr.lsb:g}")))
        if self.hardware.symbol_rate and (clock := self.clock_needed):
            layout = f"{self.architecture.describe()}, at {clock / 1e6:.4g} MHz"
            others.append(rows(("Layout", layout)))
        return "\n".join([describe(self), *others])


def _one_or_many(branches: Array) -> Array:
    return branches[0] if len(branches) == 1 else branches
