"""An oscilloscope's CSV, of any length."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain, pairwise
from pathlib import Path
from tempfile import TemporaryFile, gettempdir
from typing import BinaryIO

import numpy as np

from tapsmith.model.capture.recording import Recording
from tapsmith.model.channel.columns import SECONDS, Column, assign_roles, headed, signal_of
from tapsmith.model.channel.delimited import Layout
from tapsmith.model.common.arrays import Array
from tapsmith.model.common.errors import InputError
from tapsmith.model.common.magnitude import LARGEST, flushed
from tapsmith.model.common.progress import progress
from tapsmith.model.common.text import text_blocks
from tapsmith.model.link.section import parse_number

_BLOCK = 1 << 18  # characters
_HEAD_LINES = 1000
_INTERVAL = (
    r"sampl\w+[ _]?(?:interval|period)|x[ _]?inc\w*|increment|delta[ _]?[tx]|dt|h?resolution"
)
_RATE = r"sampl\w+[ _]?(?:rate|frequency)|fs"


@contextmanager
def read_csv(
    path: Path, headings: tuple[str, ...] | None, stimulus_rails: int | None = None
) -> Iterator[Recording]:
    """Text cannot be entered in the middle, so the values go to a temporary file of floats."""
    blocks = text_blocks(path, _BLOCK)
    lines = next(blocks, "").split("\n")
    head = "\n".join(lines[:_HEAD_LINES])
    layout = Layout(path, head)
    rest = chain(["\n".join(lines[layout.last_line :])], blocks)
    columns = tuple(map(Column, layout.headings, layout.columns))
    if stimulus_rails == 2 and headings is None and layout.headings == ["", ""]:
        headings = ("i", "q")
    roles = _roles(path, headed(str(path), columns, headings), any_shape=bool(stimulus_rails))
    places = {
        role: next(n for n, each in enumerate(columns) if each.values is column.values)
        for role, column in roles.items()
    }
    dtype = signal_of(str(path), roles).dtype
    with TemporaryFile(prefix="tapsmith-", buffering=0) as spool:

        def times() -> Iterator[Array]:
            for block in filter(lambda block: len(block[0]), _columns(path, layout, rest)):
                part = {role: Column(roles[role].heading, block[n]) for role, n in places.items()}
                _spool(path, spool, signal_of(str(path), part).astype(dtype))
                for axis in part.keys() & {"time", "index"}:
                    yield part[axis].values * (part[axis].unit(SECONDS) or 1)

        def load(start: int, stop: int) -> Array:
            spool.seek(start * dtype.itemsize)
            return np.frombuffer(spool.read((stop - start) * dtype.itemsize), dtype)

        rate = time_rate(path, times())
        rate = rate if "time" in roles else _stated_rate(head)
        yield Recording(path, spool.tell() // dtype.itemsize, load, rate)


def _spool(path: Path, spool: BinaryIO, values: Array) -> None:
    try:
        left = memoryview(values.tobytes())
        while left:
            left = left[spool.write(left) :]
    except OSError as error:
        raise InputError(
            f"cannot copy {path} to {gettempdir()}: {error.strerror}. "
            "Make room there, or set TMPDIR to another folder"
        ) from None


def _roles(path: Path, columns: tuple[Column, ...], *, any_shape: bool) -> dict[str, Column]:
    first = columns[0]
    if len(columns) > 1 and first.words & {"x", "second"} and not first.unit(SECONDS):
        counts = (np.diff(first.values) == 1).all()
        columns = (Column("index" if counts else "time", first.values), *columns[1:])
    roles = assign_roles(str(path), columns, any_shape=any_shape)
    if "frequency" in roles:
        raise InputError(f"{path} has a column of frequencies, where a capture has times")
    return roles


def _columns(path: Path, layout: Layout, rest: Iterator[str]) -> Iterator[list[Array]]:
    yield layout.columns
    line = layout.last_line + 1
    with progress("read", path.stat().st_size, "bytes") as bar:
        for text, following in pairwise(chain(rest, [None])):
            yield layout.more(text or "", line, is_last=following is None)
            line += (text or "").count("\n")
            bar.update(len(text or ""))


def time_rate(path: Path, blocks: Iterable[Array]) -> float | None:
    """Samples per second, from blocks of times that must advance evenly."""
    count, first, last, step = 0, 0.0, 0.0, 0.0
    for times in map(flushed, filter(len, blocks)):
        steps = np.diff(times, prepend=last if count else [])
        if not count:
            first, step = times[0], float(np.mean(steps)) if len(steps) else 0.0
        # Times with few digits stand still, and then jump by their last digit.
        digit = 1.01 * np.median(steps[steps > 0][-64:]) if (steps == 0).any() and step > 0 else 0
        if (uneven := (steps < 0) | (steps > max(1.9 * step, digit))).any():
            at = times[uneven.argmax() - len(steps)]
            raise InputError(
                f"{path} has a gap or a step back in time at {at:.9g}: keep one evenly sampled "
                'segment, or skip the time column with columns = ["", "value"] and give sample_rate'
            )
        count, last = count + len(times), times[-1]
    return float((count - 1) / (last - first)) if last > first else None


def _stated_rate(head: str) -> float | None:
    """From a setting whose value stands beside its name, or under it."""
    mark = "[;\t]" if re.search("[;\t]", head) else ","
    rows = [
        [cell.strip(' "#%') for cell in re.split(f"{mark}|[:=]{mark}?", line)]
        for line in head.split("\n")[:100]
    ]
    for row, below in pairwise(rows):
        for place, cell in enumerate(row):
            named = re.fullmatch(rf"(?:({_INTERVAL})|{_RATE})\s*(?:[(\[](\w+)[)\]])?", cell, re.I)
            for text in row[place + 1 :][:1] + below[place:][:1] if named else []:
                with suppress(ValueError, ZeroDivisionError):
                    assert named
                    value = abs(parse_number(text.replace(",", ".") + (named[2] or "")))
                    rate = float(1 / value if named[1] else value)
                    return rate if 0 < rate < LARGEST else None
    return None
