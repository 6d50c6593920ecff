"""Receivers that learn and track, and channels that make them, in floating point."""

from tapsmith.model.reference.adaptive.adaptation import Adaptation
from tapsmith.model.reference.adaptive.carrier import CarrierLoop, LoopFilter
from tapsmith.model.reference.adaptive.channels import DriftingChannel, FadingChannel
from tapsmith.model.reference.adaptive.equalizer import AdaptiveEqualizer, Equalized

__all__ = [
    "Adaptation",
    "AdaptiveEqualizer",
    "CarrierLoop",
    "DriftingChannel",
    "Equalized",
    "FadingChannel",
    "LoopFilter",
]
