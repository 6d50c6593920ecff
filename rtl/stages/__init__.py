"""One file per component, named like its bit-true stage."""

from typing import Any

from tapsmith.model.architecture import Architecture
from tapsmith.model.discover import discover
from tapsmith.model.fixed.stage import Stage
from tapsmith.rtl.stage import StageComponent


def component(spec: Stage, architecture: Architecture) -> StageComponent[Any]:
    """The hardware for any stage."""
    return discover(__name__, spec.name, StageComponent)(spec, architecture)
