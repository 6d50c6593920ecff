"""Temporary folders."""

import errno
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tapsmith.model.common.errors import InputError

_NEXT_TO_NO_BYTES = 1 << 20


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A temporary folder with a plain name, since make and Icarus's driver take no other."""
    usual = tempfile.gettempdir()
    plain = usual.isascii() and all(c.isalnum() or c in "/._-+" for c in usual)
    parent = usual if plain else "/tmp"
    with tempfile.TemporaryDirectory(prefix="tapsmith-", dir=parent) as name:
        try:
            yield Path(name)
        except OSError as error:  # the block may have written to another disk too
            if error.errno == errno.ENOSPC and shutil.disk_usage(name).free < _NEXT_TO_NO_BYTES:
                raise InputError(
                    f"the temporary folder {parent} is full: make room, or set TMPDIR to another"
                ) from error
            raise
