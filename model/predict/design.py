"""The prediction for a whole design."""

from dataclasses import replace

from tapsmith.model.design import Design
from tapsmith.model.line import Line
from tapsmith.model.predict.margin import Margin
from tapsmith.model.predict.prediction import Prediction
from tapsmith.model.traffic import traffic

_PROBE = 1 << 16


def predict(
    design: Design, *, noise_scale: float = 1.0, line: Line | None = None
) -> Prediction | None:
    """The bit-true design's error rate, on its own channel or on `line`.

    It is None for a detector that has no formula, and where products or soft values overflow.
    """
    line = line or design.line
    line = replace(line, noise=line.noise * noise_scale**2)
    if _overflows_inside(design, noise_scale):
        return None
    margin = Margin(design.fixed, line, design.modulation, design.taps.cursor)
    return design.kind.predict(design.fixed, margin)


def _overflows_inside(design: Design, noise_scale: float) -> bool:
    """Only formats that the user has narrowed can."""
    formats, precision = design.fixed.formats, design.link.precision
    watched = formats.keys() & {"product", "feedback_product"}
    if precision.request("soft").overflow == "wrap" and not design.fixed.transmitter:
        watched.add("soft")
    if not watched:
        return False
    sent = traffic(design, _PROBE, 1, noise_scale)
    inputs = {"rx": {"values": sent.samples}, "tx": {"digits": sent.digits}}
    for end in design.cores:
        model = design.model(end)
        model.process(inputs[end])
        if any(model.log.overflows[node] for node in watched):
            return True
    return False
