"""Random channels for tests of the floating-point reference."""

import numpy as np
from hypothesis import strategies as st


@st.composite
def channels(draw):
    """A pulse (real or complex, one branch or two), white or coloured noise, and a sample rate."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    parts = [1, 1j] if draw(st.booleans()) else [1, 0]
    shape = (*draw(st.sampled_from([(), (), (2,)])), draw(st.integers(2, 7)))
    colour = np.append(1, rng.uniform(-0.3, 0.3, (draw(st.integers(0, 2)), 2)) @ parts)
    noise = np.correlate(colour, colour, "full")[len(colour) - 1 :] * 10 ** rng.uniform(-3, 0)
    return rng.normal(size=(*shape, 2)) @ parts, noise, draw(st.integers(1, 2))


def echoing_pulse(symbols):
    """A lossy line after a lead-in, with small echoes all along it."""
    t = np.maximum(np.arange(symbols) - 20, 0)
    return t * np.exp(-t / 1.5) + 2e-3 * np.random.default_rng(0).normal(size=symbols)
