"""How the blocks of LMS, of a carrier loop and of their supervisor are wired round an equalizer.

The model and the hardware both count the update delay in symbols, so stalls change no tap. The
accumulators are exact. The error is measured against levels that are larger than the true ones by
the design's 1/SNR, which removes the bias at the slicer.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

from tapsmith.model.base.block import Block
from tapsmith.model.base.bounds import Bits, Count, Shift, Size, Word
from tapsmith.model.base.chain import Chain, Loop
from tapsmith.model.base.format import Format
from tapsmith.model.base.training import TrainingStage
from tapsmith.model.blocks.carrier_loop.spec import PHASE_BITS, CarrierLoop
from tapsmith.model.blocks.carrier_search.spec import CarrierSearch
from tapsmith.model.blocks.cma.spec import Cma
from tapsmith.model.blocks.costas_detector.spec import CostasDetector
from tapsmith.model.blocks.derotator.spec import Derotator
from tapsmith.model.blocks.dfe.spec import Dfe
from tapsmith.model.blocks.estimate_feedback.spec import EstimateFeedback
from tapsmith.model.blocks.fir.spec import Fir
from tapsmith.model.blocks.gear_shift.spec import GearShift
from tapsmith.model.blocks.lms.spec import Lms
from tapsmith.model.blocks.modulo.spec import Modulo
from tapsmith.model.blocks.phase_detector.spec import PhaseDetector
from tapsmith.model.blocks.point_dfe.spec import PointDfe
from tapsmith.model.blocks.point_error.spec import PointError
from tapsmith.model.blocks.predictor.spec import WEIGHT, Predictor
from tapsmith.model.blocks.sign.spec import SIGN, Sign
from tapsmith.model.blocks.slicer_error.spec import SlicerError
from tapsmith.model.blocks.squelch.spec import ALL_CLIPPED, Squelch
from tapsmith.model.blocks.supervisor.spec import Supervisor
from tapsmith.model.blocks.taylor_lms.spec import TaylorLms
from tapsmith.model.link.adaptation import Rule

_FAR_ONE_IN = {True: 3, False: 6}
"""By whether I and Q are separable. With a closed eye, half of a grid's errors are far. Of PSK that
spins only a quarter are, since its radius stays right."""


@dataclass(frozen=True, kw_only=True)
class Monitoring:
    """What every loop needs: the slicer's error, the squelch and lock detection."""

    error: Format
    targets: tuple[Word, ...]
    watched: Size
    quiet: Count
    weak: Count
    window: Count = 1024
    patience: Count = 32
    overload: Count = ALL_CLIPPED
    lost: str | None = None
    """The signal by which a front end says that it has lost the timing."""


@dataclass(frozen=True, kw_only=True)
class TapAdaptation:
    start: tuple[Word, ...]
    """The tap words after reset."""
    rule: Rule
    forward_step: Shift
    feedback_step: Shift
    gears: tuple[Count, ...]
    delay: Count
    feedback_delay: Count | None = None
    """If it is less than `delay`: the loop of the feedback taps does not pass the FFE."""
    leakage: Bits | None = None
    blind_symbols: Count = 0
    blind_feedback: bool = False
    """Whether the feedback taps move in the blind start too."""
    lock_ends_blind: bool = False
    reference: Size = 0
    """The taps that Taylor's rule steers."""
    predictor_step: Shift = 7


@dataclass(frozen=True, kw_only=True)
class CarrierTracking:
    """A "costas" loop derotates the samples. One on "decisions" derotates the FFE's output, which
    keeps the loop short."""

    detector: Literal["costas", "decisions"]
    delay: Count
    proportional: Bits
    integral: Bits
    phase_bits: Bits = PHASE_BITS
    search: CarrierSearch | None = None
    searched: str = ""
    """The signal that the search reads."""
    may_slip: bool = False
    """Whether its range is so wide that it can gain a whole sector in a pattern's period."""
    may_alias: bool = False
    """Whether the frequency can stray so far that the search pulls it on, against its limit."""


def with_loops(
    receiver: Chain,
    monitoring: Monitoring,
    taps: TapAdaptation | None = None,
    carrier: CarrierTracking | None = None,
    trainer: TrainingStage | None = None,
) -> Chain:
    """`receiver`, which has an "ffe" and a stage that decides, with any of these."""
    return _Wiring(receiver, monitoring, taps, carrier, trainer).chain()


@dataclass
class _Wiring:
    receiver: Chain
    monitoring: Monitoring
    taps: TapAdaptation | None
    carrier: CarrierTracking | None
    trainer: TrainingStage | None

    def __post_init__(self) -> None:
        self.ffe: Fir = self.receiver["ffe"]
        self.slicer = str(self.receiver.slicer)
        self.dfe: Dfe | EstimateFeedback | PointDfe = self.receiver[self.slicer]
        self.folds = isinstance(self.dfe, Modulo)
        """Whether the decisions say nothing of the sums' sign and size."""
        self.modulation, self.columns = self.dfe.modulation, self.ffe.samples_per_beat
        self.detector = self.carrier.detector if self.carrier else None
        self.loops: dict[str, Loop] = {}

    def chain(self) -> Chain:
        stages: dict[str, Any] = {"trainer": self.trainer} if self.trainer else {}
        if self.detector == "costas":
            stages["derotator"] = Derotator(bits=self.ffe.sample.width, columns=self.columns)
        stages["ffe"] = self.ffe
        if self.detector == "decisions":
            stages["derotator"] = Derotator(bits=self.ffe.sum.width)
        stages |= self.receiver.stages
        if self.trainer and self.dfe.taps and hasattr(self.dfe, "trained"):
            stages["dfe"] = replace(stages["dfe"], trained=True)
        self._monitor()
        if self.carrier:
            self._track_carrier(self.carrier)
        if self.taps:
            self._adapt(self.taps)
        return Chain(loops=self.loops, **stages)

    def _add(self, name: str, block: Block, *writes: str, delay: int = 0, **reads: str) -> None:
        self.loops[name] = Loop(block, reads, writes, delay)

    def _training(self, *signals: str) -> dict[str, Any]:
        return {signal: f"trainer.{signal}" for signal in signals if self.trainer}

    @property
    def _searches(self) -> bool:
        return bool(self.carrier and self.carrier.search)

    def _monitor(self) -> None:
        given, taps = self.monitoring, self.taps
        squelch = Squelch(
            sample_bits=self.ffe.sample.width,
            columns=self.columns,
            watched=given.watched,
            watched_count=2 if self.carrier else self.modulation.rails,
            threshold=given.quiet,
            overload=given.overload,
        )
        samples = "derotator.input" if self.detector == "costas" else "ffe.input"
        lost: dict[str, Any] = {"lost": given.lost} if given.lost else {}
        self._add("squelch", squelch, samples=samples, **lost)
        block: Any = SlicerError if self.modulation.is_separable else PointError
        error = block(
            modulation=self.modulation, soft=self.dfe.soft, error=given.error, targets=given.targets
        )
        training = self._training("known", "trains")
        decided: dict[str, Any] = {port: f"{self.slicer}.{port}" for port in ("digits", "soft")}
        self._add("slicer", error, **decided | training)
        sums = self.dfe.soft if self.folds else self.ffe.sum
        is_unguided = bool(taps and not taps.blind_symbols)  # a spinning carrier would spoil them
        supervisor = Supervisor(
            modulation=self.modulation,
            error=given.error,
            sum_bits=sums.width,
            weak=math.ceil(given.weak * self.ffe.sum.lsb / sums.lsb),
            window=given.window,
            patience=given.patience,
            far_one_in=_FAR_ONE_IN[self.modulation.is_separable],
            marginal=self._marginal(),
            gears=taps.gears if taps else (),
            blind_symbols=taps.blind_symbols if taps else 0,
            lock_ends_blind=bool(taps and taps.lock_ends_blind),
            has_carrier_loop=bool(self.carrier),
            waits_for_carrier=self.detector == "decisions" and (is_unguided or not self._searches),
            adapts_in_search=bool(taps and self.carrier and self.carrier.may_slip),
        )
        optional = self._training("trains", "hold")
        if self.carrier and taps and not self._searches:
            optional["runaway"] = "carrier.runaway"
        self._add(
            "supervisor",
            supervisor,
            error="slicer.error",
            level="slicer.level",
            sums=f"{self.slicer}.{'soft' if self.folds else 'input'}",
            quiet="squelch.quiet",
            clipping="squelch.clipping",
            **optional,
        )

    def _marginal(self) -> int | None:
        """The error of a soft value that is a quarter of a level unit from the threshold."""
        given = self.monitoring
        if len(given.targets) != 2:
            return None
        return round((given.targets[1] * self.dfe.soft.lsb - 1 / 4) / given.error.lsb)

    def _track_carrier(self, carrier: CarrierTracking) -> None:
        detector: Block
        if carrier.detector == "costas":
            detector = CostasDetector(
                sample_bits=self.ffe.sample.width,
                columns=self.columns,
                watched=self.monitoring.watched,
                is_qpsk=self.modulation.rails == 2,
            )
            gate: dict[str, Any] = {} if carrier.search else {"quiet": "squelch.quiet"}
            self._add("phase", detector, samples="ffe.input", **gate)
        else:
            level_bits = self.ffe.sum.width if self.folds else self.modulation.digit_bits + 1
            detector = PhaseDetector(error_bits=self.monitoring.error.width, level_bits=level_bits)
            self._add(
                "phase",
                detector,
                error="slicer.error",
                level="derotator.values" if self.folds else "slicer.level",
                tracks="supervisor.tracks",
                locked="supervisor.locked",
            )
        derotators = ["derotator.phasor"]
        if self.taps and carrier.detector == "decisions":
            # The FFE's update needs its samples at the phase of the error.
            copy = Derotator(bits=self.ffe.sample.width, columns=self.columns)
            self._add("derotated", copy, values="ffe.input")
            derotators.append("derotated.phasor")
        reads = {"error": "phase.error", "restart": "supervisor.restart"}
        if carrier.search:
            detector, reads = carrier.search, {"error": "search.error", "pull": "search.pull"}
            if self.taps and detector.needs_lock:
                # Taps ahead of the search can make a wrong frequency look right to it.
                reads["restart"] = "supervisor.restart"
            elif carrier.may_alias:
                reads["restart"] = "carrier.runaway"
            flags = ("locked", "tracks") if detector.needs_lock else ()
            states: dict[str, Any] = {flag: f"supervisor.{flag}" for flag in flags}
            self._add("search", detector, values=carrier.searched, tracked="phase.error", **states)
        loop = CarrierLoop(
            error_bits=detector.outputs["error"].width,
            pull_bits=detector.outputs["pull"].width if carrier.search else 0,
            phase_bits=carrier.phase_bits,
            proportional=carrier.proportional,
            integral=carrier.integral,
        )
        self.loops["carrier"] = Loop(loop, reads, derotators, carrier.delay)

    def _adapt(self, taps: TapAdaptation) -> None:
        common = {
            "error": self._driving_error(taps),
            "rails": self.modulation.rails,
            "leakage": taps.leakage,
            "error_is_sign": taps.rule != "lms",
            "input_is_sign": taps.rule in ("sign-sign", "taylor"),
        }
        split = len(self.ffe.bank.words)
        self._adapt_ffe(taps, common | {"start": taps.start[:split]})
        if self.dfe.taps:
            self._adapt_dfe(taps, common | {"start": taps.start[split:]})

    def _driving_error(self, taps: TapAdaptation) -> Format:
        """From the slicer's error to "gears.error", whose format this is."""
        signal, error, rails = "slicer.error", self.monitoring.error, self.modulation.rails
        if taps.blind_symbols:
            cma = Cma(modulation=self.modulation, soft=self.dfe.soft, error=error)
            self._add("cma", cma, soft="dfe.soft", error=signal, blind="supervisor.blind")
            signal = "cma.error"
        if taps.rule != "lms":
            self._add("error_sign", Sign(bits=error.width, columns=rails), values=signal)
            signal, error = "error_sign.signs", SIGN
        shift = GearShift(error=error, rails=rails, last_gear=len(taps.gears))
        self._add("gears", shift, error=signal, gear="supervisor.gear")
        return shift.scaled

    def _adapt_ffe(self, taps: TapAdaptation, fields: dict[str, Any]) -> None:
        ffe, samples = self.ffe, "derotated.values" if "derotated" in self.loops else "ffe.input"
        if fields["input_is_sign"]:
            signs = Sign(bits=ffe.sample.width, columns=self.columns)
            self._add("sample_signs", signs, values=samples)
            samples = "sample_signs.signs"
        fields |= {
            "tap": ffe.tap,
            "input": SIGN if fields["input_is_sign"] else ffe.sample,
            "step_shift": taps.forward_step,
            "branches": len(ffe.taps),
            "samples_per_symbol": ffe.samples_per_symbol,
            "guard_bits": WEIGHT.frac if taps.rule == "taylor" else 0,
        }
        reads = self._update_reads("ffe", samples, "supervisor.update")
        if not taps.reference:
            self.loops["ffe_lms"] = Loop(Lms(**fields), reads, ("ffe.taps",), taps.delay)
            return
        predictor = Predictor(
            sample=ffe.sample,
            length=taps.reference,
            rails=ffe.rails,
            samples_per_symbol=ffe.samples_per_symbol,
        )
        self._add("predictor", predictor, samples="ffe.input")
        self.loops["ffe_lms"] = Loop(
            TaylorLms(**fields, steered=taps.reference, predictor_step_shift=taps.predictor_step),
            reads | {"guess": "predictor.guess", "miss": "predictor.miss"},
            ("ffe.taps", "predictor.weights"),
            taps.delay,
        )

    def _adapt_dfe(self, taps: TapAdaptation, fields: dict[str, Any]) -> None:
        fed_back, format = "dfe.fed_back", self.dfe.fed_back
        if fields["input_is_sign"]:
            signs = Sign(
                bits=format.width,
                columns=self.modulation.rails,
                was_negative=self.modulation.is_separable,
            )
            self._add("fed_back_signs", signs, values=fed_back)
            fed_back, format = "fed_back_signs.signs", SIGN
        update = "supervisor.update" if taps.blind_feedback else "supervisor.update_feedback"
        self.loops["dfe_lms"] = Loop(
            Lms(
                **fields,
                tap=self.dfe.tap,
                input=format,
                step_shift=taps.feedback_step,
                is_feedback=True,
            ),
            self._update_reads("dfe", fed_back, update),
            ("dfe.taps",),
            taps.feedback_delay or taps.delay,
        )

    @staticmethod
    def _update_reads(stage: str, input: str, update: str) -> dict[str, str]:
        return {
            "error": "gears.error",
            "input": input,
            "update": update,
            "restart": "supervisor.restart",
            "fallback": f"{stage}.shadow",
        }
