"""The time to design: from a file, beside scikit-rf's to load it; and for very long filters.

python scripts/benchmark/design.py [TOUCHSTONE BAUD]
"""

import subprocess
import sys
import tracemalloc
from functools import partial
from tempfile import TemporaryDirectory

import numpy as np
from common import EXAMPLE, best_seconds, verdict
from scipy import linalg
from threadpoolctl import threadpool_limits

from tapsmith import reference

FORWARD, FEEDBACK, NOISE = 256, 64, 1e-4


def from_file(file: str, baud: str) -> bool:
    def seconds(*arguments: str) -> float:
        command = [sys.executable, *arguments]
        return best_seconds(lambda: subprocess.run(command, check=True, capture_output=True), 5)

    with TemporaryDirectory() as folder:
        keys = ["--baud", baud, "--modulation", "pam4", "--noise-rms", "0.01", "-o", folder]
        ours = seconds("-m", "tapsmith", "design", file, *keys)
    theirs = seconds("-c", "import skrf, sys; skrf.Network(sys.argv[1])", file)
    print(f"tapsmith design: {ours:.2f} s; scikit-rf's import and load: {theirs:.2f} s")
    return verdict(f"at most 5 times (it is {ours / theirs:.1f})", ours <= 5 * theirs)


def long_pulse(symbols: int) -> np.ndarray:
    """A lossy line after a lead-in, with small echoes all along it."""
    t = np.maximum(np.arange(symbols) - 64, 0)
    return t * np.exp(-t / 2) / 3 + 2e-4 * np.random.default_rng(0).normal(size=symbols)


def one_solve_per_delay(pulse: np.ndarray, delays: range) -> float:
    """The best SNR, with the Gram matrix formed once and one dense solve for each delay."""
    channel = linalg.convolution_matrix(pulse, FORWARD).T
    gram, gains = channel @ channel.T + NOISE * np.eye(FORWARD), []
    for delay in delays:
        cancelled = channel[:, delay + 1 : delay + 1 + FEEDBACK]
        taps = np.linalg.solve(gram - cancelled @ cancelled.T, channel[:, delay])
        gains.append(taps @ channel[:, delay])
    return float(10 * np.log10(max(gains) / (1 - max(gains))))


def design(pulse: np.ndarray) -> float:
    return reference.design_fir(pulse, NOISE, FORWARD, FEEDBACK).snr_db


def peak_bytes(pulse: np.ndarray) -> int:
    tracemalloc.start()
    design(pulse)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def long_filters() -> list[bool]:
    pulse, longer = long_pulse(5000), long_pulse(50_000)
    dense = partial(one_solve_per_delay, pulse, range(len(pulse) + FORWARD - 1))
    assert abs(dense() - design(pulse)) < 1e-6
    ours, theirs = best_seconds(partial(design, pulse), 7), best_seconds(dense, 1)
    time = best_seconds(partial(design, longer), 7) / ours
    memory = peak_bytes(longer) / peak_bytes(pulse)
    print(f"256 + 64 taps on 5,000 symbols: {ours:.3f} s; one solve per delay: {theirs:.1f} s")
    return [
        verdict(f"20 times as fast (it is {theirs / ours:.0f})", theirs >= 20 * ours),
        verdict(
            f"10 times the pulse costs 12 times at most (time {time:.1f}, memory {memory:.1f})",
            max(time, memory) <= 12,
        ),
    ]


if __name__ == "__main__":
    quick = from_file(*(sys.argv[1:] or (str(EXAMPLE), "10.3125G")))
    with threadpool_limits(1):
        sys.exit(0 if all([quick, *long_filters()]) else 1)
