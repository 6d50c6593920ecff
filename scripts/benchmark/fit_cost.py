"""Fit the cost model to place and route, and write model/hardware/fit.json.

    python scripts/benchmark/fit_cost.py [--cache FOLDER] [FAMILY...]

Each term of the model gets a weight, pulled gently towards 1. The errors that are stored come from
cores left out of the fit, a fifth at a time. The boards in FOLLOWERS have fewer cores, of which
only the first are routed, so their weights are pulled towards the ECP5's.
"""

import argparse
import hashlib
import json
import math
from collections import defaultdict
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from common import EXAMPLE
from scipy.optimize import least_squares

import tapsmith
from tapsmith.fpga.nextpnr import FitError, place_and_route
from tapsmith.fpga.yosys import synthesize
from tapsmith.model.base.boards import BOARDS, DEFAULT_BOARD, Board
from tapsmith.model.base.families import FAMILIES
from tapsmith.model.hardware.estimate import FIT_FILE, CoreCost, CoreTerms
from tapsmith.rtl.convert import convert
from tapsmith.rtl.top import Top

FIGURES = ("luts", "flip_flops", "fmax_mhz")
PULL, FOLLOWER_PULL = 0.05, 0.15

# Modulation, kind, forward and feedback taps, loss budget; then the other keys.
SMALL: list[tuple[str, str, int, int, float, dict[str, Any]]] = [
    ("pam2", "linear", 3, 0, 0.3, {}),
    ("pam4", "linear", 15, 0, 0.1, {}),
    ("pam4", "dfe", 15, 5, 0.1, {}),
    ("pam4", "dfe", 15, 5, 0.005, {}),
    ("pam4", "dfe", 31, 10, 0.05, {}),
    ("pam2", "dfe", 9, 12, 0.1, {}),
    ("pam4", "dfe", 7, 3, 0.3, {"speculation": 0}),
    ("pam4", "dfe", 7, 3, 0.03, {"speculation": 1}),
    ("pam4", "dfe", 5, 4, 0.1, {"speculation": 3}),
    ("pam8", "dfe", 11, 4, 0.1, {}),
    ("qam16", "dfe", 7, 3, 0.1, {}),
    ("pam4", "thp", 15, 5, 0.1, {}),
    ("pam2", "thp", 7, 2, 0.3, {}),
    ("qam16", "thp", 5, 8, 0.05, {}),
    ("pam4", "dfe", 7, 5, 0.1, {"multipliers": "dsp"}),
    ("pam4", "dfe", 15, 5, 0.1, {"clocks_per_symbol": 4}),
    ("pam4", "dfe", 15, 5, 0.02, {"clocks_per_symbol": 15}),
    ("pam4", "dfe", 15, 5, 0.1, {"clocks_per_symbol": 8, "multipliers": "logic"}),
    ("pam2", "dfe", 48, 8, 0.01, {"clocks_per_symbol": 64}),
    ("pam4", "thp", 15, 5, 0.1, {"clocks_per_symbol": 16}),
    ("pam4", "thp", 3, 5, 0.1, {"clocks_per_symbol": 4}),
    ("pam4", "thp", 3, 5, 0.1, {"clocks_per_symbol": 5}),
    ("pam4", "thp", 3, 5, 0.1, {"clocks_per_symbol": 8, "multipliers": "logic"}),
    ("pam4", "dfe", 9, 1, 0.1, {"lanes": 4}),
    ("pam2", "dfe", 7, 3, 0.1, {"lanes": 4}),
    ("pam4", "dfe", 5, 2, 0.3, {"lanes": 2}),
]
LARGE: list[tuple[str, str, int, int, float, dict[str, Any]]] = [
    ("pam4", "dfe", 15, 5, 0.01, {"multipliers": "dsp"}),
    ("pam4", "dfe", 15, 1, 0.1, {"lanes": 16}),
    ("pam4", "dfe", 15, 1, 0.1, {"lanes": 32}),
    ("pam4", "dfe", 15, 2, 0.1, {"lanes": 8}),
    ("pam4", "dfe", 9, 1, 0.1, {"lanes": 8, "multipliers": "dsp"}),
    ("pam4", "dfe", 15, 5, 0.1, {"lanes": 8, "parallel": "overlap"}),
    ("pam2", "dfe", 9, 8, 0.1, {"lanes": 16, "parallel": "overlap"}),
    ("pam4", "dfe", 7, 4, 0.1, {"lanes": 4, "parallel": "overlap", "warm_up": 70}),
    ("pam4", "dfe", 7, 5, 0.1, {"lanes": 4, "parallel": "blocks"}),
    ("pam2", "dfe", 5, 8, 0.1, {"lanes": 16, "parallel": "blocks"}),
    ("pam4", "thp", 7, 5, 0.1, {"lanes": 4, "parallel": "blocks"}),
    ("pam4", "thp", 3, 4, 0.02, {"lanes": 16, "parallel": "blocks"}),
    ("pam4", "thp", 7, 5, 0.02, {"multipliers": "dsp"}),
]
CASES = {"icebreaker": SMALL, "ulx3s": SMALL + LARGE, "ecp5-evn": SMALL[:4]}
"""By board. Those of one family are fitted together."""
FOLLOWERS = ("crosslink-nx-evn", "tang-primer-20k", "tang-nano-9k", "arty-a7")
FEW: list[tuple[str, str, int, int, float, dict[str, Any]]] = [
    ("pam4", "dfe", 15, 5, 0.1, {}),
    ("pam4", "dfe", 7, 3, 0.3, {"speculation": 0}),
    ("pam2", "thp", 7, 2, 0.3, {}),
    ("qam16", "dfe", 5, 2, 0.1, {}),
    ("pam4", "dfe", 7, 5, 0.1, {"multipliers": "dsp"}),
    ("pam4", "dfe", 15, 5, 0.1, {"clocks_per_symbol": 4}),
    ("pam4", "dfe", 9, 1, 0.1, {"lanes": 4}),
    ("pam4", "dfe", 7, 3, 0.1, {"taps": "reloadable"}),
]
FEW_ROUTED = 2
"""Those have no DSP block, which nextpnr does not time for Gowin."""
SAME_CELLS = {"tang-nano-9k": "tang-primer-20k"}

Core = tuple[CoreTerms, list[float]]


@cache
def built(case: str) -> list[tuple[Any, Any, str]]:
    """For a case as JSON: each core's chain, architecture and Verilog."""
    modulation, kind, forward, feedback, budget, hardware = json.loads(case)
    equalizer = {"kind": kind, "forward_taps": forward, "feedback_taps": feedback}
    equalizer |= {key: hardware.pop(key) for key in ("parallel", "warm_up") if key in hardware}
    tables = {
        "channel": {"file": EXAMPLE, "baud": "10.3125G", "noise_rms": 0.01},
        "signal": {"modulation": modulation},
        "equalizer": equalizer,
        "precision": {"max_loss_db": budget},
        "hardware": hardware,
    }
    design = tapsmith.design(tapsmith.make_link(tables))
    layouts = [(chain, chain.architecture(design.architecture)) for chain in design.cores.values()]
    return [(chain, layout, convert(Top(chain, layout), "core")) for chain, layout in layouts]


def measured(board: Board, cases: list[Any], routes: float, kept: Path) -> list[Core]:
    """Only the first `routes` cases are routed. Packing is taken to add as much to the others."""
    found = []
    for number, case in enumerate(cases):
        for chain, architecture, verilog in built(json.dumps(case)):
            route = number < routes and bool(board.family.placer)
            terms = CoreCost(chain, architecture, board).terms
            target = board if route else BOARDS[SAME_CELLS.get(board.name, board.name)]
            if run := mapped(verilog, target, kept, route=route):
                print(board.name, case, run, f"{terms.dsps} DSP blocks estimated", flush=True)
                found.append((terms, run))
    packing = np.mean([run["packed"] / run["luts"] for _, run in found if "packed" in run] or [1])
    return [
        (terms, [run.get("packed", packing * run["luts"]), run["flip_flops"], run["fmax_mhz"]])
        for terms, run in found
    ]


def mapped(verilog: str, board: Board, kept: Path, *, route: bool) -> dict[str, float]:
    """Its figures, or nothing if the core does not fit."""
    file = kept / f"{board.name}-{route}-{hashlib.sha256(verilog.encode()).hexdigest()[:16]}.json"
    if not file.exists():
        soft = ["m_axis_tuser"] if "m_axis_tuser" in verilog else []
        netlist = synthesize(verilog, "core", board, open_ports=soft)
        figures = vars(netlist.resources) | {"fmax_mhz": np.nan}
        try:
            if route:
                run = place_and_route(netlist)
                figures |= {"packed": run.resources.luts, "fmax_mhz": run.fmax_mhz}
        except FitError:
            figures = {}
        file.write_text(json.dumps(figures))
    return json.loads(file.read_text())


def log_errors(cores: list[Core], weights: dict[str, float]) -> np.ndarray:
    predicted = [[getattr(terms.weigh(weights), name) for name in FIGURES] for terms, _ in cores]
    return np.log(np.array(predicted) / [figures for _, figures in cores])


def fit(cores: list[Core], like: dict[str, float]) -> dict[str, float]:
    """A follower also has a free factor on each figure, which covers the blocks that it lacks."""
    board = cores[0][0].board
    free = {"luts", "flip-flops", f"ns: {board.name}"} if like else set()
    names = sorted(free.union(*(terms.names for terms, _ in cores)))
    if not board.family.placer:
        names = [name for name in names if not name.startswith("ns: ")]
    start = np.log([like.get(name, 1.0) for name in names])
    pulls = np.array([0 if name in free else FOLLOWER_PULL if like else PULL for name in names])

    def residuals(logs: np.ndarray) -> np.ndarray:
        errors = log_errors(cores, like | dict(zip(names, np.exp(logs), strict=True)))
        return np.concatenate([np.nan_to_num(errors).ravel(), pulls * (logs - start)])

    logs = least_squares(residuals, start).x
    return dict(zip(names, np.exp(logs).round(3).tolist(), strict=True))


def with_errors(cores: list[Core], like: dict[str, float]) -> dict[str, Any]:
    def unseen(fold: int) -> np.ndarray:
        others = [core for n, core in enumerate(cores) if n % 5 != fold]
        return log_errors(cores[fold::5], like | fit(others, like))

    columns = np.abs(np.concatenate([unseen(fold) for fold in range(5)])).T
    errors = {
        name: round(float(np.expm1(np.nanmedian(column))), 3)
        for name, column in zip(FIGURES, columns, strict=True)
        if np.isfinite(column).any()
    }
    return {"cores": len(cores), "errors": errors, "weights": fit(cores, like)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("families", nargs="*", default=[*FAMILIES], help="others stay as they are")
    parser.add_argument("--cache", type=Path, default=Path("build/fit"), help="keeps each run")
    arguments = parser.parse_args()
    arguments.cache.mkdir(parents=True, exist_ok=True)
    fits, leader = json.loads(FIT_FILE.read_text()), BOARDS[DEFAULT_BOARD].family.name
    boards = defaultdict(list)
    for board in BOARDS.values():
        boards[board.family.name].append(board)
    for wanted in arguments.families:
        if boards[wanted][0].name in FOLLOWERS:
            cores = measured(boards[wanted][0], FEW, FEW_ROUTED, arguments.cache)
            fits[wanted] = with_errors(cores, fits[leader]["weights"]) | {"like": leader}
        else:
            runs = (measured(b, CASES[b.name], math.inf, arguments.cache) for b in boards[wanted])
            fits[wanted] = with_errors([core for run in runs for core in run], {})
    FIT_FILE.write_text(json.dumps(fits, indent=1) + "\n")
    print({family: fitted.get("errors") for family, fitted in fits.items()})


if __name__ == "__main__":
    main()
