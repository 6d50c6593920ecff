import errno
import shutil
from types import SimpleNamespace

import pytest

from tapsmith.model.common.errors import InputError
from tapsmith.model.common.scratch import scratch_folder


@pytest.mark.parametrize(("free", "error"), [(0, InputError), (1 << 30, OSError)])
def test_the_temporary_folder_is_blamed_only_if_it_is_full(free, error, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=free))
    with pytest.raises(error, match="No space" if free else "TMPDIR"), scratch_folder() as folder:
        raise OSError(errno.ENOSPC, "No space left on device")
    assert not folder.exists()
