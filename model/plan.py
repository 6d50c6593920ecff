"""From what the link asks of the hardware to an architecture."""

from collections.abc import Mapping

from tapsmith.model.architecture import Architecture
from tapsmith.model.errors import InputError
from tapsmith.model.fixed.stage import Stage
from tapsmith.model.link.hardware import HardwareSection


def plan(cores: Mapping[str, tuple[Stage, ...]], hardware: HardwareSection) -> Architecture:
    """The architecture for `cores`. What cannot be built is refused here, with advice."""
    lanes, clocks = hardware.lanes or 1, hardware.clocks_per_symbol or 1
    if lanes > 1 and any(stage.name == "precoder" for core in cores.values() for stage in core):
        raise InputError(
            f"hardware.lanes = {lanes}, but a precoder's loop runs at one symbol per clock: "
            'set lanes = 1, or use kind = "dfe"'
        )
    return Architecture(
        lanes=lanes,
        clocks_per_symbol=clocks,
        multipliers=hardware.multipliers or ("dsp" if clocks > 1 else "logic"),
        speculation=hardware.speculation,
    )
