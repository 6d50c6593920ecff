"""The front end: `frontend.py ROW... [--seeds N]`.

lock        the test link and other echoes, from reset
longer      the echoes ahead again, with 20 forward taps
slips       1e8 symbols at the ends of the tolerances
recovery    silence, noise, tones and the like
patterns    patterns and tones, with a wide carrier search
satellites  frames from recordings
symtrack    the SNR beside liquid-dsp's, which needs Debian's libliquid1
qam16, qpsk, satellite   place and route
"""

import argparse
import ctypes
import sys
from collections.abc import Sequence
from dataclasses import replace
from tempfile import TemporaryDirectory

import numpy as np
from common import ROOT, verdict
from scipy.io import wavfile

import tapsmith
from tapsmith.model.base.modulation import to_rails
from tapsmith.model.channel.raw import Conditions, RawChannel, adc_codes
from tapsmith.model.evaluate.pairing import Openings

sys.path.append(str(ROOT))
from tests.support import acquisition, satellites
from tests.support.radio import ECHOES, radio_link

SETTLED, MEASURED = 50_000, 30_000
ECHO_KINDS = "its own echoes", "other echoes behind", "echoes ahead too"
LITEDSP_BAUD = 17e6
QPSK = {
    "signal__modulation": "qpsk",
    "channel__paths": [[0, 1, 0]],
    "channel__esn0_db": 12,
    "channel__samples_per_symbol": 1,
    "equalizer__kind": "linear",
    "equalizer__forward_taps": 1,
    "equalizer__feedback_taps": None,
    "frontend__sample_rate": 2e6,
}


def blind(**changes: object) -> tapsmith.Design:
    return tapsmith.design(radio_link(hardware__taps="adaptive", **changes))


def lock(seeds: int) -> bool:
    """The seeds take the `ECHO_KINDS` in turn."""
    designs = [blind(frontend__clock_ppm=ppm) for ppm in (200, 1000)]
    met = [_locks(design, kind, seeds) for design in designs for kind in range(len(ECHO_KINDS))]
    return all(met)


def _locks(design: tapsmith.Design, kind: int, seeds: int) -> bool:
    """Half of the runs have the clock at an end of its range."""
    ppm, rows = design.link.frontend.clock_ppm, []
    for turn, seed in enumerate(range(kind, seeds, len(ECHO_KINDS))):
        echoes = acquisition.random_echoes(np.random.default_rng(seed), ahead=kind == 2)
        known = acquisition.knowing(design, echoes) if kind else design
        clock = {"clock_ppm": ppm * (-1) ** (turn // 2)} if turn % 2 else {}
        analog = known.channel.analog
        run = acquisition.run(design, seed, SETTLED + MEASURED, SETTLED, analog, **clock)
        rows.append((run.lock_symbols, known.taps.snr_db - run.snr_db))
    times, losses = np.transpose(rows)
    print(
        f"{ppm:g} ppm, {ECHO_KINDS[kind]}: lock {np.median(times):.0f} / {max(times):.0f} symbols, "
        f"loss {np.median(losses):.2f} / {max(losses):.2f} dB (median / worst of {len(rows)}); "
        f"{np.sum(times > 6000)} slow, {np.sum(losses > 0.6)} lossy",
        flush=True,
    )
    met = max(times) <= 6000 and np.median(losses) <= 0.4 and max(losses) <= 0.6
    return verdict("6,000, 0.4 and 0.6", met)


def slips(_: int) -> bool:
    """One run from one reset. A slip would change the pairing of all later symbols."""
    design, rng, block = blind(frontend__clock_ppm=1000), np.random.default_rng(1), 1 << 16
    modulation, model, openings = design.modulation, design.model(), Openings.of(design)
    ends = {"clock_ppm": 1000, "carrier_offset": -1e-3, "level_dbfs": -30}
    conditions = replace(Conditions.drawn(design.link, rng), **ends)
    raw = RawChannel(design.link, design.channel.analog, conditions, rng)
    sent, start, pairing, errors, count = np.zeros(0, np.int32), 0, None, 0, 0
    while count < 10**8:
        digits = modulation.random_digits(rng, block)
        codes = adc_codes(design.link.frontend, raw(modulation.values(digits)))
        decided = modulation.symbols(model.process({"values": codes})["digits"])
        sent = np.concatenate([sent, modulation.symbols(digits)])
        if pairing:
            errors += np.count_nonzero(
                openings.paired(sent, pairing, start, len(decided)) != decided
            )
            count += len(decided)
        pairing = pairing or openings.find(sent, decided, start)
        start += len(decided) - (len(sent) - block)
        sent = sent[-block:]
    print(f"{errors} wrong symbols in {count:,}")
    return verdict("no slip", errors < 100)


def recovery(seeds: int) -> bool:
    """The seeds take the disturbances in turn."""
    return _recovers(blind(), acquisition.KINDS, seeds)


def patterns(seeds: int) -> bool:
    """8PSK and PAM have the largest `carrier_hz` that is allowed."""
    met = True
    for modulation, hertz in ("qam16", 10e3), ("qpsk", 30e3), ("psk8", 31.25e3), ("pam4", 125e3):
        print(f"{modulation} within {hertz:g} Hz")
        design = blind(signal__modulation=modulation, frontend__carrier_hz=hertz)
        met &= _recovers(design, ("pattern", "tone"), seeds)
    return met


def _recovers(design: tapsmith.Design, kinds: Sequence[str], seeds: int) -> bool:
    settled, met = acquisition.run(design, 0, 60_000, SETTLED).model, True
    for first, kind in enumerate(kinds):
        own = range(first, seeds, len(kinds))
        outcomes = [acquisition.disturbed(design, settled, kind, seed) for seed in own]
        times = [each.recovery for each in outcomes if each.recovery is not None]
        false = sum(each.false_lock for each in outcomes)
        print(
            f"{kind}: {len(own) - len(times)} of {len(own)} stayed wrong, {false} false locks; "
            f"locked again after {np.median(times):.0f} / {max(times)} symbols (median / worst)",
            flush=True,
        )
        met &= len(times) == len(own) and not false
    return verdict("none stays wrong, and no false lock", met)


def frames(_: int) -> bool:
    found = []
    for name, (*_, plain) in satellites.RECORDINGS.items():
        codes = wavfile.read(satellites.FOLDER / f"{name}.wav")[1][:, None]
        model = tapsmith.design(satellites.satellite_link(name)).model()
        found.append(satellites.count_frames(model.process({"values": codes})["digits"][:, 0]))
        print(f"{name}: {found[-1]} of {plain} frames")
    return verdict("61 frames, and one from each", sum(found) >= 61 and min(found) > 0)


def symtrack(_: int) -> bool:
    """At 2 samples a symbol, since `symtrack` takes whole numbers only."""
    design = blind(frontend__sample_rate=2e6, frontend__dc_offset=0)
    modulation, count = design.modulation, SETTLED + MEASURED
    for paths in ECHOES, ECHOES[:1]:
        known, rows = acquisition.knowing(design, paths), []
        for seed in range(9):
            rng = np.random.default_rng(seed)
            digits = modulation.random_digits(rng, count + 400)
            raw = acquisition.samples(design, digits, rng, known.channel.analog)
            codes = adc_codes(design.link.frontend, raw)
            out = design.model().process({"values": codes})
            results = [(out["digits"][:count], out["soft"][:count])]
            for bandwidth in 0.9, 0.3, 0.1:
                points = _symtrack(codes / 2048 @ [1, 1j], bandwidth)[:count] * np.sqrt(10)
                results.append((modulation.nearest(points), to_rails(points, 2)))
            ours, *theirs = (acquisition.judged(design, digits, *r, SETTLED)[1] for r in results)
            rows.append((ours, max(theirs)))
        ours, theirs = np.median(rows, axis=0)
        print(f"{len(paths) - 1} echoes: ours {ours:.2f} dB, symtrack {theirs:.2f} dB")
    return True


def _symtrack(samples: np.ndarray, bandwidth: float) -> np.ndarray:
    liquid = ctypes.CDLL("libliquid.so.1")
    liquid.symtrack_cccf_create.restype = ctypes.c_void_p
    pulse, scheme = (
        liquid.liquid_getopt_str2firfilt(b"rrcos"),
        liquid.liquid_getopt_str2mod(b"qam16"),
    )
    tracker = ctypes.c_void_p(
        liquid.symtrack_cccf_create(pulse, 2, 7, ctypes.c_float(0.35), scheme)
    )
    liquid.symtrack_cccf_set_bandwidth(tracker, ctypes.c_float(bandwidth))
    given, count = samples.astype(np.complex64), ctypes.c_uint()
    out = np.zeros_like(given)
    liquid.symtrack_cccf_execute_block(
        tracker, given.ctypes, len(given), out.ctypes, ctypes.byref(count)
    )
    liquid.symtrack_cccf_destroy(tracker)
    return out[: count.value]


def routed(link: tapsmith.Link, board: str, target: str, least_baud: float) -> bool:
    with TemporaryDirectory() as folder:
        tapsmith.save_design(tapsmith.design(link), folder)
        tapsmith.verilog(folder)
        result = tapsmith.synth(folder, board=board)
    print(result.describe())
    return verdict(target, result.symbols_per_second >= least_baud)


ROWS = {
    "lock": lock,
    "longer": lambda seeds: _locks(blind(equalizer__forward_taps=20), 2, seeds),
    "slips": slips,
    "recovery": recovery,
    "patterns": patterns,
    "satellites": frames,
    "symtrack": symtrack,
    "qam16": lambda _: routed(radio_link(hardware__taps="adaptive"), "ulx3s", "40 MBd", 40e6),
    "qpsk": lambda _: routed(radio_link(**QPSK), "ulx3s", "3 times LiteDSP", 3 * LITEDSP_BAUD),
    "satellite": lambda _: routed(
        satellites.satellite_link("picsat_9k6"), "icebreaker", "fits, at 9,600 Bd", 9600
    ),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("rows", nargs="+", choices=list(ROWS))
    parser.add_argument("--seeds", type=int, default=1000)
    arguments = parser.parse_args()
    met = [ROWS[row](arguments.seeds) for row in arguments.rows]
    sys.exit(not all(met))
