"""Digits to levels."""

from dataclasses import dataclass

from tapsmith.model.fixed.format import Format
from tapsmith.model.fixed.stage import Block, Field, Layout, Log, Stage, digits_field
from tapsmith.model.modulation import Modulation


def level_format(modulation: Modulation) -> Format:
    return Format(modulation.digit_bits + 1, 0)


@dataclass(frozen=True, kw_only=True)
class Mapper(Stage):
    """level = 2 * digit - (M - 1) on each rail."""

    name = "mapper"

    modulation: Modulation

    @property
    def inputs(self) -> Layout:
        return {"digits": digits_field(self.modulation)}

    @property
    def outputs(self) -> Layout:
        return {"values": Field(level_format(self.modulation).width, self.modulation.rails)}

    def process(self, block: Block, memory: None, log: Log) -> Block:
        return {"values": self.modulation.level(block["digits"])}
