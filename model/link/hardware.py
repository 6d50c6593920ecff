"""The [hardware] table: how fast the cores run, and on what. Only `taps` changes formats."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from tapsmith.model.base.boards import BOARDS, DEFAULT_BOARD, Board, find_board
from tapsmith.model.common.errors import InputError
from tapsmith.model.link.adaptation import CARRIER_KEYS, LMS_KEYS, AdaptationSection
from tapsmith.model.link.channel import BranchSection, as_tables
from tapsmith.model.link.section import AnyCase, Count, Number, Section

MAX_LANES = 128
MAX_CLOCKS_PER_SYMBOL = 4096

BoardName = Annotated[str, AfterValidator(lambda name: find_board(name).name)]


class OtherChannel(BranchSection):
    """A further channel. It has the rate and filters of [channel], and by default its noise."""

    name: str | None = Field(
        None,
        description="The name of this channel's taps. By default it comes from the file's name.",
    )


class HardwareSection(Section):
    """A key that is left out is the planner's to choose."""

    taps: Annotated[Literal["fixed", "reloadable", "adaptive", "solved"], AnyCase] = Field(
        "fixed",
        description="The taps are constants in the logic, are loaded over AXI4-Lite, or adapt "
        "by themselves. For bursts, the core solves for them.",
    )
    adaptation: AdaptationSection = Field(
        default_factory=AdaptationSection,
        description="A table that says how the taps adapt, and asks for a carrier loop.",
    )
    headroom_bits: Count = Field(
        1,
        ge=0,
        le=8,
        description="For taps that are not fixed: each bit doubles the range of the taps and the "
        "sums.",
    )
    other_channels: Annotated[tuple[OtherChannel, ...], BeforeValidator(as_tables)] = Field(
        (),
        max_length=64,
        description="More channels for the same core. With fixed taps, they all share one set "
        "of taps.",
    )
    symbol_rate: Number | None = Field(
        None,
        gt=0,
        description="The symbols per second that the cores must reach, on `board` or at "
        "`clock`. The layout keys that you leave out are chosen to meet it.",
    )
    board: BoardName | None = Field(
        None, description=f"The board to plan and build for: {', '.join(BOARDS)}."
    )
    clock: Number | None = Field(
        None,
        ge=1e3,
        le=1e10,
        description="The cores' clock in hertz. `synth` and `export` take it as their default.",
    )
    lanes: Count | None = Field(
        None,
        ge=1,
        le=MAX_LANES,
        description="Symbols per clock. The default is 1, unless `symbol_rate` needs more.",
    )
    clocks_per_symbol: Count | None = Field(
        None,
        ge=1,
        le=MAX_CLOCKS_PER_SYMBOL,
        description="Above 1, multipliers are shared and there is one lane. The default is 1, "
        "unless `symbol_rate` leaves time for more.",
    )
    multipliers: Annotated[Literal["logic", "dsp"], AnyCase] | None = Field(
        None,
        description="Shifts and adders, or digital signal processing (DSP) blocks. The default "
        'is `"logic"`. It is `"dsp"` if multipliers are shared, the taps are not '
        "fixed, or there is a front end.",
    )
    dsp_lanes: Count | None = Field(
        None,
        ge=0,
        description="For taps that are not fixed: only this many of the FFE's lanes use DSP "
        "blocks, and the other products are in logic. By default it is chosen.",
    )
    speculation: Count | None = Field(
        None,
        ge=0,
        le=8,
        description="The number of newest feedback taps for which every outcome is computed "
        "ahead. By default it is chosen.",
    )
    tlast: bool = Field(
        False,
        description="Adds the end-of-packet flag TLAST to each stream. It stays with its beat.",
    )
    locked_pin: bool = Field(
        False,
        description="Adds the output `locked` to a receiver with loops. A core with a front end "
        "always has it.",
    )
    interrupt: bool = Field(
        False, description="Adds the output `irq`, for the end of a command or a loss of lock."
    )
    phase_detector: bool = Field(
        False, description="Adds the output `phase`, which steers a baud-rate ADC's clock."
    )
    phase_delay: Count = Field(
        1024,
        ge=0,
        le=8192,
        description="The symbols from a value of `phase` until the samples taken at it reach "
        "the core.",
    )
    clock_ppm: Number = Field(
        200,
        ge=1,
        le=2000,
        description="With `phase_detector`: the most by which the ADC's clock may be off, "
        "either way.",
    )

    @property
    def has_loops(self) -> bool:
        """Whether the receiver adapts its taps, or tracks a carrier."""
        return self.taps == "adaptive" or self.adaptation.carrier != "none"

    @property
    def adapts_solved_taps(self) -> bool:
        return self.taps == "solved" and bool(self.adaptation.model_fields_set & LMS_KEYS)

    @property
    def timed_board(self) -> Board | None:
        """The link's board, if clock rates on it are known."""
        return self.target() if self.board and self.target().family.placer else None

    def check_without_carrier(self) -> None:
        """Refuse the keys that then have nothing to act on."""
        if self.adaptation.carrier_step:
            raise InputError("hardware.adaptation.carrier_step needs a carrier loop")
        if "adaptation" in self.model_fields_set and not (
            self.has_loops or self.adapts_solved_taps
        ):
            raise InputError('hardware.adaptation with no carrier needs taps = "adaptive"')

    def target(self, name: str | None = None) -> Board:
        """The board called `name`, or else the link's, or else the default."""
        return find_board(name or self.board or DEFAULT_BOARD)

    def clock_needed(self, symbols_per_clock: float) -> float | None:
        """In hertz: the stated one, or else the least for `symbol_rate`."""
        return self.clock or (self.symbol_rate and self.symbol_rate / symbols_per_clock)

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if (self.lanes or 1) > 1 and (self.clocks_per_symbol or 1) > 1:
            raise ValueError(
                "lanes and clocks_per_symbol cannot both be above 1: "
                "keep lanes for speed, or clocks_per_symbol for size"
            )
        if "headroom_bits" in self.model_fields_set and self.taps == "fixed":
            raise ValueError('headroom_bits needs taps = "reloadable"')
        if self.interrupt and self.taps == "fixed":
            raise ValueError('interrupt needs registers: set taps = "reloadable"')
        allowed = CARRIER_KEYS | LMS_KEYS if self.taps == "solved" else CARRIER_KEYS
        if self.taps != "adaptive" and (keys := self.adaptation.model_fields_set - allowed):
            raise ValueError(f'adaptation.{min(keys)} needs taps = "adaptive"')
        if (updating := self.adaptation.update_lanes) > (self.lanes or 1):
            raise ValueError(
                f"adaptation.update_lanes = {updating} needs that many lanes: set lanes to "
                f"{updating} or more"
            )
        if self.dsp_lanes and (self.taps == "fixed" or self.multipliers == "dsp"):
            raise ValueError('dsp_lanes needs taps that are not fixed, and multipliers = "logic"')
        if self.dsp_lanes and self.dsp_lanes >= (self.lanes or 1):
            raise ValueError(f"dsp_lanes = {self.dsp_lanes} needs more lanes than that")
        for key in self.model_fields_set & {"phase_delay", "clock_ppm"}:
            if not self.phase_detector:
                raise ValueError(f"{key} needs phase_detector = true")
        if self.symbol_rate and not (self.clock or self.timed_board):
            timed = ", ".join(board.name for board in BOARDS.values() if board.family.placer)
            raise ValueError(
                f'symbol_rate needs a board to plan for ({timed}), or a clock, such as "250M"'
            )
        return self
