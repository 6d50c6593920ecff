"""Measured channel files. They are other people's data, so they live outside the project."""

import json
import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
FOLDER = Path(os.environ.get("TAPSMITH_CHANNELS", ROOT.parent / "shared" / "channels"))
_ANSWERS = FOLDER / "expected.json"
EXPECTED = json.loads(_ANSWERS.read_text()) if _ANSWERS.exists() else {}

needs_measured = pytest.mark.skipif(
    not EXPECTED, reason="no measured channels: set TAPSMITH_CHANNELS to their folder"
)

CHANNELS = [
    "backplane_B12.s4p",
    "backplane_T20.s4p",
    "backplane_42in_meg6.s4p",
    "cable_19p75dB.s4p",
    "pair_ports12_34.s4p",
    "pair_demo_board.s4p",
]
