"""The integer form of the binary estimate-feedback equalizer, in plain numpy.

Every value is a multiple of a small power of two, so floating point holds it exactly.
Each row of the arguments is an independent run.
"""

import numpy as np

from tapsmith.model.reference.detectors import Estimate


def fix(values, fraction, bits):
    codes = np.floor(np.asarray(values) * 2.0**fraction + 0.5)
    return np.clip(codes, -(2 ** (bits - 1)), 2 ** (bits - 1) - 1) / 2.0**fraction


def sgn(values):
    return np.where(values >= 0, 1.0, -1.0)


def table(feedback):
    return fix(Estimate(feedback)((np.arange(32) + 0.5) / 16), 5, 8)


def run(x, sent, g, f, feedback, alg=None, steps=(0, 0, 0), train=0, gear=1):
    """Soft values y[run, n] = Σ g[i]·x[run, n + i] − Σ f[j]·u[run, n − 1 − j]."""
    x, words, (mu_g, mu_f, mu_a) = fix(x, 5, 8), table(feedback), steps
    g, f = (np.tile(np.array(taps, float), (len(x), 1)) for taps in (g, f))
    a, u = np.zeros_like(g[:, 1:]), np.zeros_like(f)
    soft = []
    for n in range(x.shape[1] - g.shape[1] + 1):
        line = x[:, n : n + g.shape[1]]
        y = (fix(g, 8, 11) * line).sum(axis=1) - (fix(f, 8, 11) * u).sum(axis=1)
        soft.append(y)
        if n == train:
            mu_g, mu_f = mu_g * gear, mu_f * gear
        e = ((sent[:, n] if n < train else sgn(y)) - y)[:, None]
        if alg == "lms":
            g, f = g + mu_g * fix(e, 5, 8) * line, f - mu_f * fix(e, 5, 8) * u
        elif alg == "taylor":
            p = (a * line[:, 1:]).sum(axis=1, keepdims=True)
            g = g + mu_g * sgn(e) * np.hstack([sgn(line[:, :1]), a * sgn(p)])
            f = f - mu_f * sgn(e) * sgn(u)
            a = fix(a + mu_a * sgn(line[:, :1] - p) * sgn(line[:, 1:]), 4, 7)
        if alg:
            g, f = fix(g, 18, 21), fix(f, 18, 21)
        fed = sgn(y) * words[np.minimum(16 * np.abs(y), 31).astype(int)]
        u = np.hstack([fed[:, None], u[:, :-1]])
    return np.transpose(soft)
