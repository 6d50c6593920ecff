"""The command line, in this process."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass

from tapsmith.cli import main

LINK = """\
[channel]
pulse = [0.12, 1.0, 0.45, 0.16]
noise_rms = 0.05

[signal]
modulation = "pam4"

[equalizer]
forward_taps = 5
"""


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def run(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        status = main([str(argument) for argument in arguments])
    return Ran(status, out.getvalue(), err.getvalue())


def link_file(folder, text=LINK, name="link.toml"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name
