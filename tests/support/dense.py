"""The MMSE-DFE by one dense solve per delay: a score that shares no code with the product."""

import numpy as np
from scipy.linalg import convolution_matrix, toeplitz


def dense_snr_db(channel, forward=15, feedback=5):
    """The unbiased SNR of a real, symbol-spaced channel, at the best delay near its peak."""
    pulse = channel.pulse[0]
    matrix = convolution_matrix(pulse, forward).T
    lags = np.pad(channel.noise[0], (0, forward))[:forward]
    total = matrix @ matrix.T + toeplitz(lags)
    peak = np.argmax(abs(pulse))
    gains = []
    for delay in range(peak, min(peak + forward, matrix.shape[1])):
        cursor, cancelled = matrix[:, delay], matrix[:, delay + 1 : delay + 1 + feedback]
        gains.append(cursor @ np.linalg.solve(total - cancelled @ cancelled.T, cursor))
    return 10 * np.log10(max(gains) / (1 - max(gains)))


def best_snr_db(response, phases=16):
    """The same at the best sampling phase."""
    return max(dense_snr_db(response.sample(phase / phases)) for phase in range(phases))
