"""The regression that holds hardware to its bit-true model."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tapsmith.sim.bench.in_python import verify_in_python
    from tapsmith.sim.bench.regression import verify
    from tapsmith.sim.bench.result import VerifyResult, last_result
    from tapsmith.sim.bench.simulators import find_simulator

__all__ = ["VerifyResult", "find_simulator", "last_result", "verify", "verify_in_python"]

# Loaded on first use: the simulator imports this package too, and needs none of them.
_MODULES = {
    "VerifyResult": "result",
    "find_simulator": "simulators",
    "last_result": "result",
    "verify": "regression",
    "verify_in_python": "in_python",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
