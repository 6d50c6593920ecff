"""One folder for each block, named like it: its `spec`, its `definition` and its `cost`."""

from functools import cache
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any

from tapsmith.model.base.architecture import Architecture
from tapsmith.model.base.block import Block
from tapsmith.model.base.cost import BlockCost
from tapsmith.model.base.family import Family
from tapsmith.model.common.discover import discover


def block_class(name: str) -> type[Block]:
    return discover(__name__, name, Block, "spec")  # type: ignore[type-abstract]


@cache
def definition_of(name: str) -> ModuleType | None:
    """The block's arithmetic in fxpmath, unless it has none. The module has one of:

    - `step(spec, state, given)`: one symbol's outputs. It changes the kernel's kind of state in
      place. `given` has each input and control as the kernel's `step` sees it, and the earlier
      values of each side output. Where the rate changes, each output has none or several rows.
    - `run(spec, given)`: a stage's outputs for a whole run from reset, with no register written.

    Beside `step` it may have `reset(spec, state)` and `commit(spec, state, **held)`, where those
    do arithmetic, and `past(spec, state)`: the ports' earlier rows, if `process` keeps them there.
    """
    path = f"{__name__}.{name.replace('-', '_')}.definition"
    return import_module(path) if find_spec(path) else None


def block_cost(spec: Block, architecture: Architecture, family: Family) -> BlockCost[Any]:
    return _cost_class(spec.name).of(spec, architecture, family)


@cache
def _cost_class(name: str) -> type[BlockCost[Any]]:
    return discover(__name__, name, BlockCost, "cost")  # type: ignore[type-abstract]
