"""What the benchmarks share."""

import timeit
from collections.abc import Callable
from pathlib import Path

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "backplane.s4p"


def best_seconds(job: Callable[[], object], repeats: int = 3) -> float:
    """The best wall-clock time, which leaves out compiling and most of what else is running."""
    return min(timeit.repeat(job, number=1, repeat=repeats))


def verdict(target: str, met: bool) -> bool:
    print(f"  target, {target}: {'met' if met else 'MISSED'}", flush=True)
    return met
