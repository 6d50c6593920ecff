"""Write backplane.s4p: a synthetic differential channel of two line cards and a backplane.

Every piece is a uniform line with skin-effect and dielectric loss. The two connectors have too
low an impedance, so an echo runs between them. Port 1 runs through to 2, and port 3 to 4.
"""

from pathlib import Path

import numpy as np

HERTZ = np.arange(1, 601) * 25e6  # as from a network analyser, with no DC point
OHMS = 50
CONNECTOR = (0.012, 36)  # metres, ohms
PIECES = [(0.15, 50), CONNECTOR, (0.40, 52), CONNECTOR, (0.15, 50)]


def mode(permittivity, impedance_scale):
    """The 2-port S-parameters that one mode of the pair sees."""
    s = 2j * np.pi * HERTZ
    # Debye poles spread evenly over the decades give a causal loss tangent of about 0.016.
    dielectric = permittivity * (1 + 0.0102 * np.log((1e13 + s) / (1e4 + s)) - 0.06)
    gamma = s * np.sqrt(dielectric) / 299_792_458 + 6.5e-6 * np.sqrt(s)
    chain = np.eye(2)
    for metres, ohms in PIECES:
        z = ohms * impedance_scale / OHMS
        cosh, sinh = np.cosh(gamma * metres), np.sinh(gamma * metres)
        chain = chain @ np.moveaxis([[cosh, z * sinh], [sinh / z, cosh]], -1, 0)
    (a, b), (c, d) = np.moveaxis(chain, 0, -1)
    through = np.full_like(a, 2)
    matrix = np.array([[a + b - c - d, through], [through, d + b - c - a]]) / (a + b + c + d)
    return np.moveaxis(matrix, -1, 0)


def touchstone():
    """The text of the file."""
    odd, even = mode(3.7, 1.0), mode(3.72, 1.15)
    own, coupled = (even + odd) / 2, (even - odd) / 2
    lines = ["! A synthetic backplane, written by make_backplane.py", "# GHz S MA R 50"]
    for hertz, matrix in zip(HERTZ, np.block([[own, coupled], [coupled, own]]), strict=True):
        rows = (
            " ".join(f"{abs(s):.5f} {np.angle(s, deg=True):.2f}" for s in row) for row in matrix
        )
        lines.append(f"{hertz / 1e9:g} " + "\n  ".join(rows))
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("backplane.s4p").write_text(touchstone())
