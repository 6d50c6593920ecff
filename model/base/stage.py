"""What a block declares when it is a stage of the stream."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from fractions import Fraction
from typing import Any, ClassVar, NamedTuple

import numpy as np

from tapsmith.model.base.architecture import Architecture
from tapsmith.model.base.bank import Bank
from tapsmith.model.base.block import Block, Field, Layout, Signals
from tapsmith.model.base.format import Format
from tapsmith.model.base.modulation import Constellation, Modulation
from tapsmith.model.common.arrays import Codes

SOURCES = "sources"
"""What a stage of another rate adds to its signals: the row of the input that gave each output."""


class Frame(NamedTuple):
    """`lead` outputs ahead of each `length` inputs, and `tail` behind them.

    In hardware each output has a slot, which passes the stages as a beat. The first input opens the
    lead, and the core holds back its input while the slots that have none go by.
    """

    lead: int
    length: int
    tail: int


@dataclass(frozen=True)
class Rate:
    """How many outputs each input gives: from `least` to `most`."""

    least: int = 1
    most: int = 1
    gap: int = 1
    """The fewest inputs from one that gives an output to the next that does."""
    mean_gap: float | None = None
    """Where its inputs are samples and its outputs are symbols: how many it takes for each."""
    mean: Fraction | None = None
    """If it is given, the first k inputs give ceil(k * mean) outputs, whatever the data."""
    frame: Frame | None = None
    """Where it adds outputs of its own. Only stages with no state may come before it."""

    @classmethod
    def evenly(cls, mean: Fraction) -> "Rate":
        return cls(least=math.floor(mean), most=math.ceil(mean), mean=mean)


ONE_FOR_ONE = Rate()
AT_MOST_ONE = Rate(least=0)


class Sums(Enum):
    """What `prove` can say about a stage's arithmetic."""

    NONE = auto()
    WRAPPING = auto()
    """They wrap by design."""
    FEEDFORWARD = auto()
    """An exact sum of products of the input, narrowed once."""
    FEEDBACK = auto()
    """Those of the serial decision loop."""
    APPROXIMATE_FEEDBACK = auto()
    """Those of a form whose decisions are not always the serial loop's."""
    OTHER = auto()


def digits_field(modulation: Constellation) -> Field:
    return Field(modulation.digit_bits, modulation.digit_count, signed=False)


def decisions_layout(modulation: Constellation, soft: Format) -> Layout:
    """What a receiver's last stage gives."""
    return {"digits": digits_field(modulation), "soft": Field(soft.width, modulation.rails)}


@dataclass
class Log:
    """What stages note as they run, by node."""

    probe: bool = False
    """Whether `nodes` is wanted. Without it a stage may skip the work."""
    overflows: Counter[str] = field(default_factory=Counter)
    """Values saturated or wrapped since reset, at the nodes that count them."""
    nodes: Signals = field(default_factory=dict)
    """Each node's codes in the last block, a row per symbol."""

    def note(self, node: str, codes: Codes, overflows: int | None = None) -> None:
        if overflows is not None:
            self.overflows[node] += int(overflows)
        if self.probe:
            self.nodes[node] = codes


@dataclass(frozen=True, kw_only=True)
class Stage(Block):
    """Values are in level units, where the symbols lie on the odd integers.

    How the input is cut into runs of `process` changes nothing.
    """

    one_lane: ClassVar[bool] = False
    """Whether its loop holds the hardware to one lane."""
    decides: ClassVar[bool] = False
    """Whether its digits are the decisions on its soft values."""
    sends_levels: ClassVar[bool] = True
    """False for a precoder, which sends values between the levels."""
    counts_from_reset: ClassVar[bool] = False
    """Whether it treats apart the input at which the link's first symbol is due."""

    @property
    def rate(self) -> Rate:
        return ONE_FOR_ONE

    @property
    def lag(self) -> int:
        """Symbols by which the output trails the input that it is about."""
        return 0

    @property
    def error_width(self) -> int:
        """If it decides, the bits in a soft value less its decision."""
        return self.outputs["soft"].width + 1

    @property
    def pins(self) -> Layout:
        """Side outputs that leave the core with their beat, each on a port of its own name.

        Such a word is the same for all the symbols of a beat, so the port has it once.
        """
        return {}

    @property
    def serial(self) -> "Stage":
        """The loop that it runs on blocks; or itself."""
        return self

    @property
    def bank(self) -> Bank | None:
        """Its taps, if it has any."""
        return None

    @property
    def sums(self) -> Sums:
        return Sums.OTHER

    @property
    def node_ports(self) -> dict[str, str]:
        """By default, the nodes whose names say that they are the stage's input or output."""
        usual = {"sample": "input", "soft": "soft", "sum": "values", "tx": "values"}
        ports = {"input", *self.outputs}
        return {node: usual[node] for node in self.formats if usual.get(node) in ports}

    @property
    def samples_per_beat(self) -> int:
        """How many words of its input come from the ADC, if it is a receiver's first stage."""
        return self.inputs["values"].count

    def architecture_after(self, architecture: Architecture) -> Architecture:
        """The lanes and the least spacing of the beats that it gives.

        All that one beat gives must be out before the next beat could give any.
        """
        clocks, rate = architecture.clocks_per_symbol, self.rate
        clocks = clocks * rate.gap if rate.most == 1 else clocks // rate.most
        return replace(architecture, clocks_per_symbol=clocks)

    def process(self, signals: Signals, state: Any, log: Log) -> Signals:
        """The outputs and side outputs for many symbols at once. Updates `state` in place.

        A stage with a `step` needs this only if it can do better than that, or changes the rate.
        In that last case it also gives `SOURCES`. `signals` lacks a control that nothing drives.
        """
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class DetectorStage(Stage):
    """From the FFE's output to digits, and soft values in its "soft" format."""

    decides = True

    modulation: Modulation
    input: Format

    @property
    def inputs(self) -> Layout:
        return {"values": Field(self.input.width, self.modulation.rails)}

    @property
    def outputs(self) -> Layout:
        return decisions_layout(self.modulation, self.formats["soft"])

    @property
    def thresholds(self) -> range:
        """The soft values at which its decision changes, unless it has no slicer."""
        return range(2 - self.modulation.levels, self.modulation.levels - 1, 2)


def as_codes(signals: Mapping[str, Any]) -> Signals:
    """One integer type and order keeps each kernel to one compiled version."""
    return {name: np.ascontiguousarray(codes, np.int32) for name, codes in signals.items()}


def extend(history: Codes, rows: Codes) -> Codes:
    """`rows` with `history` in front. `history` then holds the newest rows, for the next block."""
    extended = np.concatenate([history, rows])
    history[:] = extended[len(rows) :]
    return extended
