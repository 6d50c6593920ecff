"""What the benchmarks share."""

import os
import timeit
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
EXAMPLE = ROOT / "examples" / "backplane.s4p"
CHANNELS = Path(os.environ.get("TAPSMITH_CHANNELS", ROOT.parent / "shared" / "channels"))
"""The measured channels, which are not ours to ship."""


def best_seconds(job: Callable[[], object], repeats: int = 3) -> float:
    """The best wall-clock time, which leaves out compiling and most of what else is running."""
    return min(timeit.repeat(job, number=1, repeat=repeats))


def verdict(target: str, met: bool) -> bool:
    print(f"  target, {target}: {'met' if met else 'MISSED'}", flush=True)
    return met
