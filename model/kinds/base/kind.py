"""What a kind of equalizer has to say about itself."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from tapsmith.model.base.chain import Chain
from tapsmith.model.base.code import Code, decoding, encoding
from tapsmith.model.base.format import Format
from tapsmith.model.base.modulation import Modulation, to_rails
from tapsmith.model.base.stage import Stage
from tapsmith.model.base.taps import Tap, tap_values
from tapsmith.model.blocks.differential.spec import Differential
from tapsmith.model.blocks.digit_filter.spec import DigitFilter
from tapsmith.model.blocks.mapper.spec import Mapper
from tapsmith.model.blocks.scrambler.spec import Scrambler
from tapsmith.model.channel.filtering import convolve, delayed
from tapsmith.model.channel.line import Line
from tapsmith.model.common.arrays import Array, Codes
from tapsmith.model.common.errors import InputError
from tapsmith.model.fixed.fixed_point import FixedPoint
from tapsmith.model.fixed.sizer import Sizer, whole_bits
from tapsmith.model.floating.taps import Taps, feedback_limits, slicer_error, solve_taps
from tapsmith.model.link.equalizer import EqualizerSection
from tapsmith.model.link.schema import Link
from tapsmith.model.predict.margin import Margin, margins
from tapsmith.model.predict.prediction import Prediction, mean_prediction
from tapsmith.model.reference.response import decibels


@dataclass(frozen=True, kw_only=True)
class Parts:
    """What a kind builds its stages from, once the FFE is settled."""

    sizer: Sizer
    taps: Taps
    input: Format
    """The FFE's output."""
    tap: Format
    feedback: tuple[Tap, ...]
    """What the rounded FFE leaves after the cursor, as codes of `tap`."""
    error_rms: float
    """Of one component at the slicer, in level units."""

    @property
    def largest_tap(self) -> float:
        return float(np.abs(to_rails(tap_values(self.feedback, self.tap), 2)).max(initial=0))


class SoftPoints(NamedTuple):
    """What one digit's share of a soft value can be without noise, in level units."""

    points: Array
    digits: Codes
    """That each point stands for."""
    shares: Array | float = 1.0
    """How likely each is, against the others."""


class Kind(ABC):
    """One value of `equalizer.kind`. It lives in `model/kinds/<name>.py`.

    Every kind is: the link's encoder and its own transmitter stages, if any; the channel; the
    common FFE; its detector stages; the link's decoder. Signals are in level units,
    where the symbols lie on the odd integers.
    """

    summary: ClassVar[str]
    """A few words for tables and help."""
    section: ClassVar[type[EqualizerSection]] = EqualizerSection
    """The [equalizer] table, with this kind's own keys, defaults and refusals."""
    searched: tuple[str, ...] = ("sample", "forward", "feedback", "sum")
    """The nodes whose widths are fitted to the loss budget."""
    own_nodes: ClassVar[tuple[str, ...]] = ()
    """Nodes beyond the common ones, each with its four keys in [precision]."""
    slices: ClassVar[bool] = True
    """Whether a slicer decides on its soft values. If not, they are its detector's input."""
    counted: ClassVar[bool] = False
    """Whether its errors have to be counted, since they do not follow from the SNR."""
    any_change_is_loss: ClassVar[bool] = False
    """Whether rounding that happens to shrink the error counts against the loss budget too."""
    remedy: str = 'try more feedback_taps, or choose kind = "dfe"'
    """For a design that is counted to make more errors than the DFE."""
    absent_nodes: ClassVar[tuple[str, ...]] = ()
    """Common nodes whose keys it refuses."""
    default_loss_db: ClassVar[float] = math.inf
    """A tighter budget for unspecified widths, where the link gives no `max_loss_db`."""
    least_feedback: ClassVar[float] = 0.0
    """The feedback's format has room for a tap of this size, which bounds its fraction bits."""
    tap_modes: ClassVar[tuple[str, ...]] = ("fixed", "reloadable", "adaptive", "solved")
    """The values of `hardware.taps` that it can be built with."""
    needs_separable: ClassVar[bool] = True
    """Whether it treats I and Q apart, and so takes only PAM and square QAM."""
    serial_loop: ClassVar[str | None] = None
    """The stage that `equalizer.parallel = "blocks"` runs on many lanes. It is not inherited."""
    takes_rational_rate: ClassVar[bool] = False
    """Whether its FFE may take sets of taps in turn. It is not inherited."""
    speculates: bool = True
    predicts: bool = True
    has_set_target: bool = False
    """Whether the feedback is a partial response's, which no rounding or search may move."""

    def __init__(self, link: Link) -> None:
        self.link = link
        self.constellation = link.modulation
        if self.needs_separable:
            self.constellation.separable(f'kind = "{link.equalizer.kind}"')
        if link.signal.coding != "none":
            self.constellation.separable(f'signal.coding = "{link.signal.coding}"')
        if reason := self._unsupported():
            raise InputError(f'kind = "{link.equalizer.kind}" {reason}')

    @property
    def modulation(self) -> Modulation:
        """The constellation, for a kind that `needs_separable`."""
        return self.constellation.separable(f'kind = "{self.link.equalizer.kind}"')

    @classmethod
    def has_blocks(cls) -> bool:
        return bool(vars(cls).get("serial_loop"))

    def _unsupported(self) -> str | None:
        """It refuses at once the keys that it cannot honour."""
        precision, hardware = self.link.precision, self.link.hardware
        for node in self.absent_nodes:
            if precision.request(node).given and not (node == "tx" and self.codes):
                return f"has no {node} node of its own: remove the {node}_ keys from [precision]"
        if precision.max_ber and not self.predicts:
            return (
                "has no formula for its error rate: set precision.max_loss_db in place of max_ber"
            )
        if hardware.speculation is not None and not self.speculates:
            return "has nothing to speculate on: leave out hardware.speculation"
        if self.link.equalizer.parallel == "blocks" and not self.has_blocks():
            return (
                "has no loop that runs on blocks: remove equalizer.parallel, or choose dfe, thp, "
                "viterbi, dfse or rsse"
            )
        rate = self.link.channel.samples_per_symbol
        is_free = vars(type(self)).get("takes_rational_rate") and not self.has_set_target
        if rate.denominator > 1 and not is_free:
            return (
                f'does not work with channel.samples_per_symbol = "{rate}": give a whole number, '
                "or choose linear, dfe, block-dfe, or viterbi, dfse or rsse with no target"
            )
        if hardware.taps not in self.tap_modes:
            return f'has its taps built in: remove hardware.taps = "{hardware.taps}"'
        return None

    @property
    def codes(self) -> tuple[Code, ...]:
        """The encoder of `signal.coding`, if any."""
        match self.link.signal.coding:
            case "1/(1+D)":
                return (DigitFilter(modulation=self.modulation, target=(1, 1)),)
            case "differential":
                return (Differential(modulation=self.modulation),)
            case "scrambler":
                return (Scrambler(modulation=self.modulation),)
        return ()

    def encoders(self, taps: Taps) -> dict[str, Code]:
        """All that is done to the digits ahead of the mapper, by the name of its stage."""
        return {"encoder": self.codes[0]} if self.codes else {}

    # Floating point

    def solve(self, line: Line) -> Taps:
        """The best taps at one sampling phase. This runs for many phases."""
        return solve_taps(self.link, line)

    def complete(self, taps: Taps, line: Line) -> Taps:
        """Work that is only worth doing at the chosen phase."""
        return taps

    def tune(self, taps: Taps, line: Line) -> Taps:
        """From what `solve` gives to this detector's taps, with all that it needs beside them."""
        return taps

    def score(self, taps: Taps, line: Line) -> float:
        """The SNR of finished taps, in dB."""
        return decibels(1, slicer_error(line, taps))

    def held_keys(self, taps: Taps) -> dict[str, Any]:
        """Keys of [equalizer] with which other taps get the delay and the shape of `taps`."""
        asked = self.link.equalizer
        keys = {key: value for key, value in taps.extras.items() if key in type(asked).model_fields}
        if asked.floating_taps:
            limits = np.where(taps.feedback, feedback_limits(self.link, len(taps.feedback)), 0)
            keys |= {"feedback_taps": len(limits), "feedback_limit": tuple(limits)}
        return keys | {"delay": taps.cursor, "precursor_taps": None, "floating_taps": 0}

    def float_transmitter(self, taps: Taps) -> Callable[[Codes], Array]:
        """From blocks of digits to the levels sent, starting from reset."""
        encode = encoding(self.encoders(taps).values())
        return lambda digits: self.constellation.points_of(encode(digits))

    @abstractmethod
    def float_detector(self, taps: Taps) -> Callable[[Array], Codes]:
        """From blocks of the FFE's output to digits, at the stages' own lag."""

    def float_receiver(self, taps: Taps, line: Line) -> Callable[[Array], Codes]:
        """From blocks of the line's samples to digits."""
        forward = line.filter(taps.forward * np.sqrt(taps.line_power))
        detector, decode = self.float_detector(taps), decoding(self.codes)
        return lambda samples: decode(detector(forward(samples)))

    def float_error(self, taps: Taps, sent: Array, filtered: Array) -> Array:
        """The error whose power is `taps.snr_db`, for levels `sent` and the filter's output."""
        return filtered - delayed(convolve(sent, taps.target)[: len(sent)], taps.cursor)

    # Fixed point

    @property
    def loss_budget_db(self) -> float:
        precision = self.link.precision
        given = "max_loss_db" in precision.model_fields_set
        return min(precision.max_loss_db, math.inf if given else self.default_loss_db)

    @property
    def narrowest(self) -> dict[str, int]:
        """The fewest bits that a search may give a node, where that is more than 2."""
        return {}

    def soft_points(self, taps: Taps) -> SoftPoints | None:
        """None unless one soft value decides a symbol."""
        points = self.constellation
        values = points.rail_levels if points.is_separable else points.points
        return SoftPoints(values, np.arange(points.radix)) if self.slices else None

    def line_peak(self, taps: Taps) -> float:
        """The largest magnitude that is sent on one component."""
        return self.constellation.peak

    def sum_format(self, sizer: Sizer, peak: float) -> Format:
        """The format of the FFE's output, which stays within ±`peak`."""
        return sizer.signal("sum", whole_bits(peak))

    def transmitter(self, parts: Parts) -> Chain:
        """Stages from digits to line values; the last has a "tx" format."""
        if not (encoders := self.encoders(parts.taps)):
            return Chain()
        tx = parts.sizer.modulo("tx", self.modulation, 0, "floor")
        return Chain(loops=None, **encoders, mapper=Mapper(modulation=self.modulation, tx=tx))

    @abstractmethod
    def detector(self, parts: Parts) -> dict[str, Stage]:
        """Stages from the FFE's output to digits and soft values: a "dfe", a "detector" or both."""

    @abstractmethod
    def fixed_error(
        self, taps: Taps, fixed: FixedPoint, digits: Codes, sent: Array, sums: Codes
    ) -> Array:
        """The bit-true error on each component, given correct past decisions.

        The encoded `digits` and the levels `sent` are delayed to line up with the filter's `sums`.
        """

    def predict(self, fixed: FixedPoint, margin: Margin) -> Prediction | None:
        """The error rate, where theory gives one. `margin` is about the FFE's output."""
        return None

    def prediction(
        self, fixed: FixedPoint, line: Line, taps: Taps, *, rough: bool = False
    ) -> Prediction | None:
        """`predict`, for every filter of the line."""
        outputs = margins(fixed, line, self.constellation, taps, rough=rough)
        return mean_prediction([self.predict(fixed, margin) for margin, _ in outputs])

    def settling(self, fixed: FixedPoint) -> int:
        """Symbols that a receiver needs, beyond its filters' length, to join a running link."""
        return 0

    def facts(self, taps: Taps, fixed: FixedPoint) -> list[tuple[str, str]]:
        """Rows for the design's description."""
        return []

    def warnings(self, taps: Taps, fixed: FixedPoint) -> list[str]:
        return []

    def history(self, taps: Taps) -> Array:
        """An empty memory for a float feedback loop."""
        return np.zeros(len(taps.feedback), self.constellation.dtype)
