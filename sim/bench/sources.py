"""The Verilog in an output folder, read once so that what is checked is what is recorded."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TypeAlias

from tapsmith.model.errors import InputError

Sources: TypeAlias = Mapping[str, bytes]
"""Verilog files by their names relative to the output folder."""


def read_sources(folder: Path, tops: Iterable[str] = ()) -> Sources:
    """All of `verilog/*.v`, among which each module of `tops` must have its file."""
    paths = sorted(path for path in (folder / "verilog").glob("[!.]*.v") if path.is_file())
    try:
        sources = {f"verilog/{path.name}": path.read_bytes() for path in paths}
    except OSError as error:
        raise InputError(f"cannot read {error.filename}: {error.strerror}") from error
    for top in tops:
        if file_of(top) not in sources:
            raise InputError(f"{folder / file_of(top)} is missing: `tapsmith verilog` writes it")
    return sources


def file_of(top: str) -> str:
    return f"verilog/{top}.v"


def stated_latency(verilog: bytes) -> int | None:
    """The latency that the opening comment promises, in clocks."""
    comment = re.split(rb"(?m)^\s*module\b", verilog, maxsplit=1)[0]
    found = re.search(rb"(?i)\blatency\W+(\d{1,6}) clock", comment)
    return int(found[1]) if found else None
