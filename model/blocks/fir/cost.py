"""The FFE's cost, counted from the very plans that its hardware is built from."""

from functools import cached_property, lru_cache
from typing import Any

from tapsmith.model.base.cost import BlockCost, Terms, UnfittedCost
from tapsmith.model.base.format import signed_width
from tapsmith.model.base.memory import Memory
from tapsmith.model.base.timing import Timing
from tapsmith.model.blocks.fir.folded import FoldedPlan, plan_folded
from tapsmith.model.blocks.fir.loaded import dsp_lanes, lane_sums, loaded_factors, plan_loaded
from tapsmith.model.blocks.fir.parallel import ParallelPlan, plan_parallel
from tapsmith.model.blocks.fir.recoded import Recoded, plan_recoded
from tapsmith.model.blocks.fir.spec import Fir
from tapsmith.model.datapath.clocks import (
    RING_LATENCY,
    multiplier_clocks,
    pick_clocks,
)
from tapsmith.model.datapath.multiplier_cost import (
    ADDER_LUTS,
    MUX_FLIP_FLOPS,
    MUX_LUTS,
    Multipliers,
)
from tapsmith.model.datapath.network import Network, Product

# The planner asks about one filter under hundreds of architectures.
_plan_parallel, _plan_folded = lru_cache(4)(plan_parallel), lru_cache(4)(plan_folded)
_plan_loaded = lru_cache(4)(plan_loaded)

_SMALLER = ["allow a larger precision.max_loss_db", "use fewer equalizer.forward_taps"]


class FirCost(BlockCost[Fir]):
    def luts(self) -> Terms:
        terms = {"adders": float(self.architecture.lanes * sum(n.luts for n in self._networks))}
        if isinstance(self._plan, FoldedPlan):
            words = len(self._plan.factors.weights) * self.spec.sample.width
            terms["accumulators"] = self._accumulator_bits
            terms |= {"ring": words / 4} if self._plan.in_memory else {"operands": words / 2}
            terms["multipliers"] = self._partial_products
        return terms

    def flip_flops(self) -> Terms:
        sums = self.architecture.lanes * sum(network.flip_flops for network in self._networks)
        if isinstance(self._plan, ParallelPlan):
            return {"sums": sums, "history": self._plan.history_bits}
        ages, columns, _ = self.spec.matrix.shape
        history = 0 if self._plan.in_memory else ages * columns * self.spec.sample.width
        return {
            "sums": sums,
            "history": history,
            "accumulators": 3 * self._accumulator_bits,
            "multipliers": 1.5 * self._partial_products,
        }

    def period_ns(self) -> Terms:
        if self.dsps():
            return {"dsp": 7.0}
        return {"adder": 3.0, "carry": 0.05 * self.spec.exact_peak.bit_length()}

    def dsps(self) -> int:
        if not self.on_dsp:
            return 0
        plan = self._plan
        if isinstance(plan, FoldedPlan):
            return self.family.dsps(_sample_width(plan), self._weight_width, self._multipliers)
        widths = (
            (node.sources[0].width, signed_width(node.factor, node.factor))
            for node in plan.lane.nodes
            if isinstance(node, Product)
        )
        return self.family.dsps_for(widths, self.architecture.lanes)

    def timing(self) -> Timing:
        if isinstance(self._plan, ParallelPlan):
            return Timing(sum(network.latency for network in self._networks))
        return Timing(_folded_latency(self._plan, self._weight_width, 1, dsp=self.on_dsp))

    def memories(self) -> list[Memory]:
        plan = self._plan
        if isinstance(plan, ParallelPlan):
            return []
        return _history(plan) + _tables(plan, self._weight_width)

    def with_variable_taps(self) -> BlockCost[Any]:
        shares = _plan_loaded(self.spec, self.architecture.clocks_per_symbol)
        form = _LoadedFoldedCost if shares else _LoadedCost
        return form(self.spec, self.architecture, self.family)

    def ways_to_shrink(self) -> list[str]:
        return ["set precision.optimize = true", *_SMALLER]

    @cached_property
    def _plan(self) -> ParallelPlan | FoldedPlan:
        clocks, dsp = self.architecture.clocks_per_symbol, self.architecture.multipliers == "dsp"
        folded = _plan_folded(self.spec, clocks) if clocks > 1 else None
        return folded or _plan_parallel(self.spec, dsp=dsp)

    @property
    def _networks(self) -> tuple[Network, Network]:
        plan = self._plan
        return plan.factors.operands, plan.lane if isinstance(plan, ParallelPlan) else plan.finish

    @property
    def _multipliers(self) -> int:
        if isinstance(self._plan, FoldedPlan):
            return len(self._plan.programs)
        return self.architecture.lanes * self._plan.lane.multipliers

    @property
    def _partial_products(self) -> int:
        """The bits in the shared multipliers, if those are in logic."""
        return (not self.on_dsp) * self._multipliers * self.spec.sample.width * self.spec.tap.width

    @property
    def _accumulator_bits(self) -> int:
        return sum(node.width for node in self._networks[1].inputs)

    @property
    def _weight_width(self) -> int:
        codes = [weight.code for weight in self._plan.factors.weights]
        return signed_width(min(codes), max(codes))


class _LoadedCost(UnfittedCost[Fir]):
    """Variable taps, with a multiplier for each product, except in recoded lanes."""

    def logic(self) -> Terms:
        adders = self._multiplied_lanes * _lane_sums(self.spec).luts
        return {
            "products": sum(each.luts for each in self._groups),
            "adder tree": ADDER_LUTS * adders,
            "recoded lanes": self._recoded.luts(self._in_logic) if self._recoded else 0,
        }

    def flip_flops(self) -> Terms:
        return {
            "delay line": (loaded_factors(self.spec).ages - 1) * self.spec.inputs["values"].bits,
            "products": sum(each.flip_flops for each in self._groups),
            "adder tree": self._multiplied_lanes * _lane_sums(self.spec).flip_flops,
            "recoded lanes": self._recoded.flip_flops(self._in_logic) if self._recoded else 0,
        }

    def timing(self) -> Timing:
        latencies = [each.latency + _lane_sums(self.spec).latency for each in self._groups]
        return Timing(max([*latencies, self._recoded.latency if self._recoded else 0]))

    def dsps(self) -> int:
        return sum(each.dsps(self.family) for each in self._groups)

    def ways_to_shrink(self) -> list[str]:
        return _SMALLER

    @property
    def _in_logic(self) -> int:
        return self.architecture.lanes - dsp_lanes(self.architecture)

    @property
    def _recoded(self) -> Recoded | None:
        return plan_recoded(self.spec, self._in_logic)

    @property
    def _multiplied_lanes(self) -> int:
        return self.architecture.lanes - (self._in_logic if self._recoded else 0)

    @property
    def _groups(self) -> list[Multipliers]:
        spec, on_dsp = self.spec, dsp_lanes(self.architecture)
        each, widths = len(loaded_factors(spec).weights), (spec.tap.width, spec.sample.width)
        lanes = {True: on_dsp, False: self._multiplied_lanes - on_dsp}
        return [Multipliers(n * each, *widths, dsp, far=True) for dsp, n in lanes.items() if n]


class _LoadedFoldedCost(_LoadedCost):
    """Variable taps, which reach shared multipliers through multiplexers."""

    def logic(self) -> Terms:
        return {
            "products": self._multipliers.luts,
            "multiplexers": MUX_LUTS * self._picked_bits,
            "running sums": ADDER_LUTS * (2 * self._running_bits + self._plan.finish.luts),
        }

    def flip_flops(self) -> Terms:
        plan = self._plan
        rows = RING_LATENCY if plan.in_memory else plan.factors.ages
        return {
            "delay line": rows * self.spec.inputs["values"].bits,
            "products": self._multipliers.flip_flops,
            "multiplexers": MUX_FLIP_FLOPS * self._picked_bits,
            "running sums": 2 * self._running_bits + plan.finish.flip_flops,
        }

    def timing(self) -> Timing:
        plan, negates = self._plan, self.spec.rails - 1
        weight_clocks = pick_clocks((plan.steps - 1).bit_length()) + negates
        latency = _folded_latency(plan, self._multipliers.b_width, weight_clocks, dsp=self.on_dsp)
        return Timing(latency, {"taps": 1})

    def memories(self) -> list[Memory]:
        return _history(self._plan)

    @cached_property
    def _plan(self) -> FoldedPlan:
        plan = _plan_loaded(self.spec, self.architecture.clocks_per_symbol)
        assert plan
        return plan

    @property
    def _groups(self) -> list[Multipliers]:
        return [self._multipliers]

    @property
    def _multipliers(self) -> Multipliers:
        spec = self.spec
        weight_width = spec.tap.width + spec.rails - 1
        return Multipliers(len(self._plan.programs), spec.sample.width, weight_width, self.on_dsp)

    @property
    def _picked_bits(self) -> int:
        spec, plan = self.spec, self._plan
        sample = 0 if plan.in_memory else spec.sample.width
        return len(plan.factors.weights) * (spec.tap.width + sample)

    @property
    def _running_bits(self) -> int:
        return sum(node.width for node in self._plan.finish.inputs)


@lru_cache(4)
def _lane_sums(spec: Fir) -> Network:
    return lane_sums(loaded_factors(spec))


def _sample_width(plan: FoldedPlan) -> int:
    """At the multipliers, behind any adders of samples that share a tap."""
    return max(plan.factors.operands.outputs[each.operand].width for each in plan.factors.weights)


def _folded_latency(plan: FoldedPlan, weight_width: int, weight_clocks: int, *, dsp: bool) -> int:
    operands, sample_width = plan.factors.operands, _sample_width(plan)
    fetch = max(plan.sample_clocks, weight_clocks)
    accumulate = multiplier_clocks(sample_width, weight_width, dsp=dsp) + plan.narrowing.latency + 2
    return operands.latency + plan.steps + fetch + accumulate + plan.finish.latency


def _history(plan: FoldedPlan) -> list[Memory]:
    """The past samples, and the tables of where each multiplier finds them."""
    if not plan.in_memory:
        return []
    row, ages = plan.factors.operands.outputs, plan.factors.ages
    samples = Memory(sum(node.width for node in row), 1 << ages.bit_length(), len(plan.programs))
    return [samples, *_tables(plan, (ages - 1).bit_length() + (len(row) - 1).bit_length())]


def _tables(plan: FoldedPlan, width: int) -> list[Memory]:
    """One for each multiplier, with a word for each step."""
    return [Memory(width, 1 << (plan.steps - 1).bit_length(), written=False)] * len(plan.programs)
