"""An FPGA family: all that the cost model and the tools need to know about it."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from tapsmith.model.base.dsp import DspShape, blocks
from tapsmith.model.base.memory import Memory, Ram
from tapsmith.model.base.resources import Resources

LUT_INPUTS = 4
"""The fewest that a family's look-up tables have."""


@dataclass(frozen=True, kw_only=True)
class Cells:
    """What the tools call a family's cells."""

    register: str
    """The cell type of a flip-flop, and the prefix of its variants."""
    plain_register: str
    """The variant that needs no pins but those below."""
    register_settings: tuple[tuple[str, str], ...] = ()
    """Its parameters as synthesis sets them. With others, it could share no slice with the rest."""
    register_pins: tuple[str, str, str]
    """Its clock, input and output."""
    lut_sites: Mapping[str, int]
    """The LUT sites that each of Yosys's cells takes, at the least."""
    dsps: Mapping[str, float]
    """Likewise the DSP blocks, in the units of `DspShape.size`."""
    brams: Mapping[str, int]
    models: str
    """Yosys's file of simulation models."""


@dataclass(frozen=True, kw_only=True)
class Placer:
    """How a family's netlist is placed, routed and packed."""

    router: str
    """The build of nextpnr."""
    placed_lut: str
    """Its name for a LUT site."""
    part_options: tuple[str, ...]
    """Those that select the part of a user's platform, as patterns of `platforms.part_words`."""
    unconstrained: tuple[str, ...] = ()
    """nextpnr's options to place pins freely. Without any, it needs `Board.clock_pin`."""
    clock_pad: tuple[str, str, str] | None = None
    """An input's cell with its pad and its output, where nextpnr adds none itself."""
    open_carry: tuple[str, str] | None = None
    """The carry's input and output. Yosys ties a chain's first input, and nextpnr wants it open."""
    pin_format: str
    pin_options: tuple[str, ...]
    """nextpnr's options to read the file `pins`."""
    routed_option: str
    """nextpnr's option to write what `packer` reads."""
    packer: tuple[str, ...]
    """The command that makes the file `packed` from `routed`."""
    bitstream_suffix: str

    pll: str | None
    """None where the self-test runs on the oscillator itself."""
    selftest_mhz: float
    """The clock that a self-test tries first."""
    slowest_pll_mhz: float
    pins_dsps: bool = False
    """Whether many DSP blocks gain from being fixed where a first placement left them."""
    times_dsps: bool = True
    """Whether nextpnr knows the delay through a DSP block."""
    dsp_limit_mhz: float = math.inf
    """If not, any limit that the data sheet gives."""

    def slower_clock(self, mhz: float, oscillator_hz: float) -> float:
        """Whole megahertz up to `mhz`, or else the oscillator itself; in hertz."""
        return int(mhz) * 1e6 if mhz >= self.slowest_pll_mhz else oscillator_hz


@dataclass(frozen=True, kw_only=True, eq=False)
class Family:
    name: str
    title: str
    """The parts that are covered, as a message names them."""
    devices: Mapping[str, Resources]
    """What each part holds, by a pattern of its name."""
    cells: Cells
    synthesis: str
    """The Yosys command."""
    without_pads: str = ""
    """Its options for a core that is not the whole chip."""
    for_full_chip: str = ""
    """A Yosys command that helps a whole chip to fit. It runs before registers are mapped."""
    placer: Placer | None
    """None where no open one is packaged, so that there is a size and no clock rate."""

    dsp_shapes: tuple[DspShape, ...]
    """In the order in which Yosys tries them."""
    block_ram: Ram
    block_ram_ns: float = 5.8
    """From its clock to its output, where a register follows it at once."""
    lut_ram: Ram | None = None
    lut_size: int = 1
    """How many four-input LUTs' worth of constants one of its own holds."""
    luts_per_flip_flop: float = 0
    """Where a flip-flop with no logic before it still takes a LUT's site."""
    lut_scale: float = 1
    delay_scale: float = 1
    """These two turn an ECP5's logic into this family's, for costs that are not fitted."""

    def dsps(self, bits: int, other_bits: int, count: int = 1) -> int:
        """The blocks in `count` multipliers."""
        return math.ceil(count * blocks(self.dsp_shapes, bits, other_bits))

    def dsps_for(self, operands: Iterable[tuple[int, int]], copies: int = 1) -> int:
        """The same for multipliers of several widths."""
        return math.ceil(copies * sum(blocks(self.dsp_shapes, *bits) for bits in operands))

    def block_rams(self, memory: Memory) -> int:
        """How many synthesis gives to `memory`: none where LUTs or flip-flops are cheaper."""
        price, blocks = self.block_ram.cheapest(memory)
        others = [memory.price_in_logic / (1 if memory.written else self.lut_size)]
        if self.lut_ram and memory.written:
            others.append(self.lut_ram.cheapest(memory)[0])
        return blocks if price < min(others) else 0
