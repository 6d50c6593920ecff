"""The part of `verify` that holds a design's bit-true model to fxpmath.

The definitions take a millisecond or so for a symbol. So the compiled model runs ahead alone, and
they follow it for short stretches, from the states in which something happens.

In a loop, a definition must also have the model's state, including its accumulators. The stretches
are:

- traffic and random codes from reset, and noisy traffic, for the starting state and wrong decisions
- full-scale values, worst-case sums and the largest loadable taps, for saturation and wrapping
- a fade, two alternating values and `freeze`, for each reason that the taps hold
- commits of the taps with more and more low bits at 0, for sums halfway between two codes
- the symbols around each change of mode: training, a blind start, gears, lock and restarts
- the payloads of bursts, for the taps that were solved for them

Stages that are in no loop and take no new taps, and the sequence detectors, are checked in one run
from reset, with the designed taps. The model runs at most 5 million symbols ahead, and fewer if it
has more than 100 tap words. A change of mode that comes later, or that these inputs never cause, is
not checked. The stretches are shorter if 1,024 or more tap words adapt or have narrowed products.
Exact ties are rare outside a filter's sum, so only the project's own tests guard the rule for ties
there.
"""

import math
from bisect import bisect_left
from collections.abc import Hashable
from functools import partial

import numpy as np

from tapsmith.model.base.block import Signals
from tapsmith.model.base.chain import Chain
from tapsmith.model.base.model import Model
from tapsmith.model.common.arrays import Codes
from tapsmith.model.design.block import AnyDesign
from tapsmith.model.design.design import Design
from tapsmith.model.evaluate.traffic import traffic
from tapsmith.sim.bench.patterns import Patterns, extremes
from tapsmith.sim.bench.plan import Outcome
from tapsmith.sim.bench.referee import Referee

_STRETCH = 48  # symbols of one kind of input
_MOMENT = 12  # symbols round one event
_PAYLOAD = 200  # symbols of bursts
_MANY_WORDS = 1024  # that fxpmath narrows for each symbol: so many more shorten the stretches
_SETTLING = 12_000  # symbols in which a receiver locks, beyond its training and its gears
_NOISE = 40_000  # symbols in which a watchdog gives up, beyond a blind start
_FARTHEST = 5_000_000  # symbols that the model runs ahead: a PRBS11 is found in 4.2 million
_FARTHEST_PRODUCTS = 500_000_000
_LOOK = 256  # the fewest symbols between looks at the mode


def hold_to_definitions(design: AnyDesign, seed: int) -> tuple[Outcome, ...]:
    """An outcome for each block of each core. One that has no definition has no symbols."""
    referees = {core: _Trial(design.serial, core, seed).run() for core in design.cores}
    for core, referee in referees.items():
        _hold_blocks(design.cores[core], referee, seed)
    return tuple(
        Outcome(core=core, test=block, symbols=symbols, failure=referee.failures.get(block))
        for core, referee in referees.items()
        for block, symbols in referee.symbols.items()
    )


def _hold_blocks(chain: Chain, referee: Referee, seed: int) -> None:
    """`referee` has seen the serial loops. Blocks add no arithmetic, but must deal it out right."""
    for name, stage in chain.stages.items():
        if stage.serial is not stage:
            alone = Chain(loops=None, **{name: stage})
            own, codes = (
                Referee(alone),
                Patterns(alone).uniform(np.random.default_rng(seed), 3 * stage.lag),
            )
            own.from_reset("random codes on blocks", {"values": codes})
            referee.failures = own.failures | referee.failures


class _Trial:
    def __init__(self, design: AnyDesign, core: str, seed: int) -> None:
        self.design, self.chain, self.seed = design, design.cores[core], seed
        self.referee, self.patterns = Referee(self.chain), Patterns(self.chain)
        self.rng = np.random.default_rng(seed)
        ((self.port, self.field),) = self.chain.inputs.items()
        shorter = 1 + _narrowed_words(self.chain) // _MANY_WORDS
        if isinstance(design, Design) and design.link.frontend and core == "rx":
            shorter += 2  # it has many blocks and modes
        self.stretch, self.moment = max(_STRETCH // shorter, 8), max(_MOMENT // shorter, 4)
        self.rows = self.chain.every * math.ceil(self.chain.beats_per_symbol)
        """Of the input, for each step of the loops."""
        self.stretch, self.moment = self.stretch * self.rows, self.moment * self.rows
        self.farthest = min(_FARTHEST, _FARTHEST_PRODUCTS // max(len(self.chain.words), 1))
        self.farthest = round(self.farthest / self.chain.beats_per_symbol)
        self.changes: set[tuple[Hashable, Hashable]] = set()

    def run(self) -> Referee:
        span, adapts = self.patterns.span, self.design.adaptation if self.chain.loops else None
        learning = adapts["training_ends"] + sum(adapts["gears"]) if adapts else 0
        learning += _SETTLING * self.chain.every * bool(self.chain.loops)
        usual = self.design.delay + self.chain.lag + self.stretch
        clean = self.traffic(max(min(learning, self.farthest), usual + span))
        kinds = self.hard_inputs(clean[-span - self.stretch :])
        whole = [clean[:usual], *(codes[-self.stretch :] for codes in kinds.values())]
        whole.append(np.zeros_like(clean[: self.chain.lag]))  # brings out the last decisions
        self.referee.from_reset("the run from reset", self.signals(np.concatenate(whole)))

        model = Model(self.chain)
        self.follow("traffic from reset", model, clean, 0, self.stretch)
        self.follow("random codes from reset", model, kinds["random codes"], 0, self.stretch)
        if self.design.architecture.taps == "solved" and self.port == "values":
            self.payloads(model, clean)
        model = self.through_modes("traffic", model, clean)
        for label, codes in kinds.items():
            self.follow(label, model, codes, len(codes) - self.stretch, self.stretch)
        worst = self.patterns.worst_case_sums()
        for end in range(span, len(worst) + 1, span):
            self.around("worst-case sums", model, worst, end - 1)
        self.commits(model, clean[-span - self.moment :])
        if self.design.architecture.taps != "fixed":
            self.largest_taps(model, kinds["full-scale values"])
        self.settings(model, clean)
        if self.chain.loops:
            blind = adapts["training_ends"] if adapts and adapts["training"] == "blind" else 0
            symbols = min(blind + _NOISE * self.chain.every, self.farthest)
            noise = self.patterns.uniform(self.rng, round(symbols * self.chain.beats_per_symbol))
            model = self.through_modes("noise", model, self.samples_only(noise))
            # Traffic leaves a carrier's phase at 0, where a derotator has nothing to round.
            self.commits(model, clean[-span - self.moment :])
        return self.referee

    # Inputs

    def traffic(self, count: int) -> Codes:
        if not isinstance(self.design, Design):
            return self.patterns.any_level(self.rng, count)
        sent = traffic(self.design, count, self.seed)
        if self.port != "digits":
            return sent.inputs
        return np.resize(sent.digits, (count, self.field.count))  # short payloads fill less time

    def hard_inputs(self, clean: Codes) -> dict[str, Codes]:
        """Each begins with enough symbols to fill the first filter."""
        count, rms = len(clean), float(np.std(clean))
        wild = self.patterns.uniform(self.rng, count)
        ends = self.rng.choice(extremes(self.field), clean.shape)
        gains = np.geomspace(1, 1 / max(4 * rms, 1), self.stretch)
        fading = clean * np.pad(gains, (count - self.stretch, 0), "edge")[:, None]
        return {
            "noisy traffic": self.patterns.with_noise(self.rng, clean, rms / 4),
            "random codes": wild,
            "full-scale values": ends,
            "a fade": self.samples_only(fading.astype(int)),
            "two values in turn": self.samples_only(wild[np.arange(count) % 2] // 2),
        }

    def samples_only(self, codes: Codes) -> Codes:
        """With no training word, which would excuse a receiver from judging them."""
        if self.port == "values":
            codes[:, self.chain.samples_per_beat :] = 0
        return codes

    def signals(self, codes: Codes) -> Signals:
        return {self.port: codes}

    # Events

    def payloads(self, model: Model, codes: Codes) -> None:
        """The blocks behind a burst's detector rest until it finds one."""
        step, followed = _MOMENT * self.rows, 0
        for start in range(0, len(codes), step):
            later = model.fork()
            if count := len(later.process(self.signals(codes[start : start + step]))["digits"]):
                self.follow("a burst's payload", model, codes, start, step, start)
            if (followed := followed + count) >= _PAYLOAD:
                return
            model = later

    def commits(self, model: Model, codes: Codes) -> None:
        """Of ever coarser taps, under ever coarser samples, so that sums land on exact halves."""
        tap_bits = max((bank.format.width for bank in self.chain.banks.values()), default=0)
        sample_bits = self.field.width * self.field.signed
        for bits in range(tap_bits + sample_bits - 1):
            of_samples = bits * sample_bits // (tap_bits + sample_bits)
            coarse = _coarse(self.rng.permutation(codes), of_samples)
            fork = self.after(model, coarse[: -self.moment])
            words = _coarse(np.array(self.chain.words, int), bits - of_samples)
            self.referee.commit(fork, words.tolist())
            label = f"traffic after a commit, with {bits} low bits of taps and samples at 0"
            self.follow(label, fork, coarse[-self.moment :], 0, self.moment)

    def largest_taps(self, model: Model, codes: Codes) -> None:
        """They take sums and accumulators to limits that the design's own may never reach."""
        formats = [bank.format for bank in self.chain.banks.values() for _ in bank.words]
        fork = self.after(model, codes[: -self.stretch])
        self.referee.commit(fork, [int(self.rng.choice([f.low, f.high])) for f in formats])
        label = "full-scale values after a commit of the largest taps"
        self.follow(label, fork, codes[-self.stretch :], 0, self.stretch)

    def settings(self, model: Model, codes: Codes) -> None:
        """Each register that firmware can set, such as `freeze`."""
        for setting in self.chain.writable:
            fork = model.fork()
            fork.write(setting, 1)
            self.around(f"traffic with {setting} set", fork, codes[-_LOOK * self.rows :], 0)

    def through_modes(self, label: str, model: Model, codes: Codes) -> Model:
        """Looks closely at each new change of mode, and gives the model at the end of `codes`."""
        done = changed = 0
        while done < len(codes):
            # A mode that has lasted long gets fewer looks.
            ahead = codes[
                done : done
                + max(_LOOK * math.ceil(self.chain.beats_per_symbol), (done - changed) // 64)
            ]
            later, mode = self.after(model, ahead), _mode(model)
            if _mode(later) != mode:
                changed = done
            if _mode(later) != mode and (mode, _mode(later)) not in self.changes:
                leaves = partial(self.leaves, model, ahead)
                symbol = bisect_left(range(len(ahead)), True, key=leaves)
                ahead = ahead[: symbol + 1]  # another change may follow it
                later = self.after(model, ahead)
                if (change := (mode, _mode(later))) not in self.changes:
                    self.changes.add(change)
                    self.around(label, model, codes, done + symbol, done)
            model, done = later, done + len(ahead)
        return model

    def leaves(self, model: Model, codes: Codes, symbol: int) -> bool:
        """Whether the mode is another after that symbol."""
        return _mode(self.after(model, codes[: symbol + 1])) != _mode(model)

    # Stretches. None of these changes the model that it is given.

    def after(self, model: Model, codes: Codes) -> Model:
        fork = model.fork()
        fork.process(self.signals(codes))
        return fork

    def around(self, label: str, model: Model, codes: Codes, symbol: int, done: int = 0) -> None:
        """A moment at `symbol`, and one where it reaches each loop. `model` stands at `done`."""
        for delay in sorted({0, *(loop.delay for loop in self.chain.loops.values())}):
            start = max(
                symbol + round(delay * self.chain.beats_per_symbol) - self.moment // 2, done
            )
            self.follow(label, model, codes, start, self.moment, done)

    def follow(
        self, label: str, model: Model, codes: Codes, start: int, count: int, done: int = 0
    ) -> None:
        """`count` symbols from `start`. `model` stands at `done`."""
        if start < len(codes):
            fork = self.after(model, codes[done:start])
            self.referee.follow(label, fork, self.signals(codes[start : start + count]), start)


def _narrowed_words(chain: Chain) -> int:
    """The tap words that have an accumulator, or narrowed products. Exact ones cost little."""
    return sum(
        len(bank.words)
        for name, bank in chain.banks.items()
        if chain.writer(name, "taps") or getattr(bank.stage, "product", None)
    )


def _mode(model: Model) -> Hashable:
    """Of each block, and whether the last symbol was trained."""
    modes = [block.mode(model.states[name]) for name, block in model.chain.blocks.items()]
    trains = [codes[-1:] for source, codes in model.signals.items() if source.port == "trains"]
    return *modes, bool(np.any(trains))


def _coarse(codes: Codes, bits: int) -> Codes:
    """With so many low bits at 0, and no larger than before."""
    return np.asarray(codes - np.fmod(codes, 1 << bits))
