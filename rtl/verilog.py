"""A design's Verilog files."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from tapsmith.model.design import Design
from tapsmith.model.design_file import load_design
from tapsmith.model.display import rows
from tapsmith.model.files import publish
from tapsmith.rtl.convert import convert
from tapsmith.rtl.header import header
from tapsmith.rtl.top import Top


@dataclass(frozen=True)
class VerilogResult:
    """What `verilog` wrote."""

    files: tuple[Path, ...]
    latency: int
    """The receiver's clocks from a beat in to that beat out."""
    tx_latency: int | None = None
    """The transmitter's, where the link precodes."""

    def summary(self) -> dict[str, Any]:
        files = [str(path) for path in self.files]
        return {"files": files, "latency": self.latency, "tx_latency": self.tx_latency}

    def describe(self) -> str:
        transmitter = f" (transmitter: {self.tx_latency})" if self.tx_latency else ""
        files = ", ".join(str(path) for path in self.files)
        return rows(("Verilog", files), ("Latency", f"{self.latency} clocks{transmitter}"))


def verilog(folder: str | PathLike[str]) -> VerilogResult:
    """Write `verilog/<name>_rx.v`, and `_tx.v` where the link precodes, beside `design.json`."""
    design = load_design(Path(folder))
    tops = _tops(design)
    files = publish(Path(folder), _files(design, tops), replaces=["verilog/"])
    latencies = {end: top.latency for end, top in tops.items()}
    return VerilogResult(tuple(files), latencies["rx"], latencies.get("tx"))


def render(design: Design) -> dict[str, str]:
    """The text of each Verilog file, by its name within the output folder."""
    return _files(design, _tops(design))


def _tops(design: Design) -> dict[str, Top]:
    return {
        end: Top(stages, design.architecture.of(stages)) for end, stages in design.cores.items()
    }


def _files(design: Design, tops: dict[str, Top]) -> dict[str, str]:
    files = {}
    for end, top in tops.items():
        module = f"{design.name}_{end}"
        files[f"verilog/{module}.v"] = header(design, end, top) + convert(top, module)
    return files
