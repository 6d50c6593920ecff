"""Writing results without losing anything: whole files or none, and never over the user's own."""

import hashlib
import itertools
import json
import os
import signal
import sys
import threading
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from tapsmith.model.errors import InputError

RECORD = ".tapsmith-files.json"
"""Lists the files that we wrote in a folder, with their digests."""

_KEPT = "kept"


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def publish(
    folder: Path, files: Mapping[str, str | bytes | Path], *, replaces: Collection[str] = ()
) -> list[Path]:
    """Write `files` (text, bytes or a file to copy), named relative to `folder`, all or none.

    Files that we wrote earlier and whose names start with one of `replaces` are removed. One that
    the user has edited moves to `kept/` first; one that was never ours is not touched.
    """
    check_free(folder, files)
    record = _read_record(folder)
    stale = [name for name in record if name.startswith(tuple(replaces)) and name not in files]
    staged: dict[str, Path] = {}
    try:
        written = {name: value for name, value in record.items() if name not in stale}
        for name, content in files.items():
            data = content.read_bytes() if isinstance(content, Path) else content
            data = data.encode() if isinstance(data, str) else data
            written[name] = digest(data)
            _stage(folder, name, data, staged)
        _stage(folder, RECORD, json.dumps(written, indent=1, sort_keys=True).encode(), staged)
        with _uninterrupted():
            for name in [*stale, *files]:
                _keep_if_edited(folder, name, {record.get(name), written.get(name)})
            for name in stale:
                (folder / name).unlink(missing_ok=True)
                with suppress(OSError):
                    (folder / name).parent.rmdir()
            for name, temporary in staged.items():
                temporary.replace(folder / name)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from error
    finally:
        for temporary in staged.values():
            with suppress(OSError):
                temporary.unlink()
    return [folder / name for name in files]


def check_free(folder: Path, names: Collection[str]) -> None:
    """Refuse, before any work is done, a place where writing `names` would do harm."""
    record = _read_record(folder)
    for name in ["", *names]:
        path = folder / name
        for place in path.parents if name else [path, *path.parents]:
            if os.path.lexists(place) and not os.path.isdir(place):  # noqa: PTH112 (never raises)
                raise InputError(f"{place} is a file, not a folder: choose another output folder")
        if name and os.path.lexists(path) and not _is_ours(path, name in record):
            raise InputError(
                f"{path} is in the way, and tapsmith did not write it: "
                "move it, or choose another output folder"
            )


def own_files(folder: Path) -> dict[str, Path]:
    """The files that we wrote in `folder`, by name."""
    return {name: folder / name for name in _read_record(folder) if (folder / name).is_file()}


@contextmanager
def new_file(path: Path, *, overwrite: bool = False) -> Iterator[Path]:
    """A temporary path to fill, which becomes `path` only if the block ends well."""
    if path.is_dir():
        raise InputError(f"{path} is a folder: name a file")
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{path} exists already: remove it, or choose another name")
    temporary = _temporary(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        temporary.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def _temporary(path: Path) -> Path:
    return path.with_name(f".part{os.getpid()}-{path.name}")


def _stage(folder: Path, name: str, data: bytes, staged: dict[str, Path]) -> None:
    staged[name] = _temporary(folder / name)
    staged[name].parent.mkdir(parents=True, exist_ok=True)
    staged[name].write_bytes(data)


def _read_record(folder: Path) -> dict[str, str]:
    try:
        record = dict(json.loads((folder / RECORD).read_text()))
        return {
            name: str(value)
            for name, value in record.items()
            if not Path(name).is_absolute() and ".." not in Path(name).parts
        }
    except (OSError, TypeError, ValueError):
        return {}


def _is_ours(path: Path, recorded: bool) -> bool:
    """Copies lose the hidden record, so our name near the top of a file counts too."""
    if not path.is_file():
        return False
    with suppress(OSError), path.open("rb") as file:
        return recorded or b"tapsmith" in file.read(400)
    return False


def _keep_if_edited(folder: Path, name: str, known: set[str | None]) -> None:
    path = folder / name
    if path.is_file() and digest(path.read_bytes()) not in known:
        places = (folder / _KEPT / str(n) / name for n in itertools.count(1))
        place = next(place for place in places if not place.exists())
        place.parent.mkdir(parents=True, exist_ok=True)
        path.replace(place)
        print(f"warning: {path} had been changed; it is kept as {place}", file=sys.stderr)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C and termination back until the block has ended."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    before = {
        number: signal.signal(number, lambda number, _: caught.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        for arrived in caught:
            signal.raise_signal(arrived)
