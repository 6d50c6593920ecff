"""Loops on many lanes: their rates after place and route, and their errors beside the serial loops.

    python scripts/benchmark/line_rate.py               # the counts, and cores of up to 16 lanes
    python scripts/benchmark/line_rate.py precoder-100  # one that fills the FPGA

Each core is what `tapsmith design` gives for its keys. A row that misses its target makes the exit
status 1.
"""

import argparse
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import hardware
import numpy as np
import plain_rtl as plain
from common import CHANNELS, verdict

import tapsmith
from tapsmith.model.channel.interpolator import Interpolator
from tapsmith.model.channel.line import Wire
from tapsmith.model.evaluate.phase_loop import PhaseLoop

BAUD, BLOCK = 10.3125e9, 1 << 21
BLOCKS = {"equalizer.parallel": "blocks"}
PRECODER = {"equalizer.kind": "thp", "precision.tx_bits": plain.LINE_BITS}
DFE = {"precision.optimize": True, "precision.sample_bits": 8, "precision.sum_bits": 11}
ONE_TAP = {"equalizer.feedback_taps": 1, "precision.sample_bits": 8}
ADAPTIVE = ONE_TAP | {
    "hardware.taps": "adaptive",
    "hardware.multipliers": "logic",
    "hardware.headroom_bits": 0,
    "precision.forward_bits": 9,
    "precision.max_loss_db": 0.3,
}
VITERBI = ONE_TAP | {
    "equalizer.kind": "viterbi",
    "equalizer.traceback": 12,
    "precision.forward_bits": 8,
    "precision.sum_bits": 8,
    "precision.feedback_bits": 5,
    "precision.max_loss_db": 0.3,
}
DFSE = VITERBI | {
    "equalizer.kind": "dfse",
    "equalizer.feedback_taps": 3,
    "equalizer.state_taps": 1,
    "hardware.speculation": 1,
}

CORES: dict[str, tuple[str, dict[str, Any], str, tuple[int, ...], float]] = {
    "precoder": ("T20", PRECODER | BLOCKS, plain.precoder(), (16, 32, 100), BAUD),
    "dfe": ("T20", DFE | BLOCKS, plain.receiver(), (16, 32, 84), BAUD),
    "adaptive": ("B12", ADAPTIVE, plain.receiver(loadable=True), (2, 30), 3.125e9),
    "viterbi": ("B12", VITERBI | BLOCKS, "", (4, 28), 2.5e9),
    "dfse": ("B12", DFSE, "", (1,), 100e6),
}
"""The channel, the keys, the plain RTL, the lanes, and the rate that the most lanes must reach."""


def design(channel: str, keys: dict[str, Any]) -> tapsmith.Design:
    link = {"channel.baud": BAUD, "channel.noise_rms": 0.01, "signal.modulation": "pam4"}
    return tapsmith.design(tapsmith.read_link(CHANNELS / f"backplane_{channel}.s4p", link | keys))


def route(core: str, lanes: int, logs: Path | None) -> bool:
    channel, keys, theirs, every, rate = CORES[core]
    made = design(channel, keys | {"hardware.lanes": lanes})
    reached = made.adapted_snr_db or made.fixed_snr_db
    print(f"{made.snr_db - reached:.2f} dB short of the MMSE design; {made.summary()['blocks']}")
    least = rate if lanes == every[-1] else 125e6 * lanes * (core in ("precoder", "dfe"))
    row = hardware.Row(
        chain=made.cores["tx" if core == "precoder" else "rx"],
        architecture=made.architecture,
        plain=theirs,
        target=f"{least / 1e9:g} GBd",
        met=(lambda outcome: outcome.rate >= least) if least else None,
        large=True,
    )
    return hardware.measure(f"{core}-{lanes}", row, logs)


def precoder_bits() -> bool:
    print("the T20 precoder on 96 lanes beside the serial one, on 1e9 random symbols", flush=True)
    made, rng = design("T20", PRECODER | BLOCKS | {"hardware.lanes": 96}), np.random.default_rng(1)
    ours, serial, lag = made.model("tx"), made.serial.model("tx"), made.tx_delay
    waiting, differing = np.zeros((lag, 1), np.int32), 0
    for _ in range(-(-(10**9 + lag) // BLOCK)):
        given = {"digits": rng.integers(0, 4, (BLOCK, 1), np.int32)}
        due, waiting = np.split(np.vstack([waiting, serial.process(given)["values"]]), [BLOCK])
        differing += np.count_nonzero(ours.process(given)["values"] != due)
    print(f"  {differing} symbols differ; {ours.registers()}; {made.summary()['blocks']}")
    return verdict("none differs", not differing)


def detector_errors(symbols: int = 10**7) -> bool:
    met = True
    for core, scales in ("dfe", (2, 2.5, 3.5)), ("viterbi", (4, 5, 6)):
        print(f"errors of the {core} on 32 lanes and of the serial one, on the same noise")
        channel, keys, *_ = CORES[core]
        made = design(channel, keys | {"hardware.lanes": 32})
        for scale in scales:
            ours, serial = _errors([made, made.serial], symbols, scale)
            print(f"  noise times {scale}: {ours} and {serial} wrong in {symbols:.0e}", flush=True)
            met &= ours <= 1.03 * serial
    return verdict("at most 3 % more", met)


def _errors(designs: list[tapsmith.Design], symbols: int, scale: float) -> list[int]:
    first, rng = designs[0], np.random.default_rng(1)
    digits = first.modulation.random_digits(rng, symbols + first.delay)
    samples, _ = first.convert(first.line.receive(first.modulation.values(digits), rng, scale))
    decided = (
        each.model().process({"values": samples})["digits"][each.delay :] for each in designs
    )
    return [int(np.count_nonzero(each[:symbols] != digits[:symbols])) for each in decided]


def phase_loop(symbols: int = 10**8) -> bool:
    made = design("B12", ONE_TAP | {"hardware.phase_detector": True, "hardware.lanes": 32})
    print(f"the phase loop on B12, on 32 lanes; at its designed phase {made.fixed_snr_db:.2f} dB")
    met = True
    for ppm in 100, -100:
        slips, snr_db = _steered(made, ppm, symbols)
        print(f"  {ppm:+} ppm: {slips} slips in {symbols:.0e}, {snr_db:.2f} dB", flush=True)
        met &= not slips and snr_db > made.fixed_snr_db - 0.5
    return verdict("no slip, and within 0.5 dB", met)


def _steered(made: tapsmith.Design, ppm: float, symbols: int) -> tuple[int, float]:
    """The slips and the slicer's SNR, after the search."""
    rng, model, modulation, soft = np.random.default_rng(1), made.model(), made.modulation, []

    def receive(samples: Any) -> Any:
        outputs = model.process({"values": made.convert(samples)[0]})
        soft.append(outputs["soft"] * made.fixed.formats["soft"].lsb)
        return outputs

    assert made.channel.window
    adc = Interpolator(made.channel.window, Wire(made.line, rng))
    loop, powers = PhaseLoop(made, adc, receive, ppm, 0.5), []
    _, instants = loop(
        modulation.values(modulation.random_digits(rng, made.fixed["timing"].search))
    )
    slips = 0
    for _ in range(-(-symbols // BLOCK)):
        soft.clear()
        last = instants[-1]
        digits, instants = loop(modulation.values(modulation.random_digits(rng, BLOCK)))
        slips += np.count_nonzero(np.diff(np.round(instants), prepend=round(last)) != 1)
        powers.append(np.mean((np.concatenate(soft) - modulation.level(digits)) ** 2))
    return int(slips), float(10 * np.log10(modulation.power / np.mean(powers)))


def main() -> int:
    counts = {"precoder-bits": precoder_bits, "errors": detector_errors, "phase-loop": phase_loop}
    cores = {f"{core}-{lanes}": (core, lanes) for core, row in CORES.items() for lanes in row[3]}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rows", nargs="*", help=f"any of {', '.join([*counts, *cores])}")
    parser.add_argument("--logs", type=Path, help="a folder for nextpnr's logs")
    args = parser.parse_args()
    rows: dict[str, Callable[[], bool]] = {**counts}
    rows |= {name: partial(route, *core, args.logs) for name, core in cores.items()}
    if unknown := set(args.rows) - set(rows):
        parser.error(f"no row is called {unknown.pop()}: choose from {', '.join(rows)}")
    quick = [*counts, *(name for name, (_, lanes) in cores.items() if lanes <= 16)]
    met = [rows[name]() for name in args.rows or quick]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
