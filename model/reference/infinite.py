"""Equalizers of unlimited length (Cioffi, ch. 3, sections 3.4 to 3.6)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from tapsmith.model.reference import checks
from tapsmith.model.reference.response import decibels
from tapsmith.model.reference.spectrum import snr_spectrum


def limits_db(
    pulse: ArrayLike, noise: ArrayLike, *, samples_per_symbol: int = 1, ex: float = 1.0
) -> dict[str, float]:
    """The unbiased SNRs that no filter of finite length can beat, from the SNR spectrum S.

        mfb       ⟨S⟩                  the matched-filter bound
        zfe       1/⟨1/S⟩              −inf if S has a null
        mmse_le   1/⟨1/(1+S)⟩ − 1
        zf_dfe    exp⟨ln S⟩
        mmse_dfe  exp⟨ln(1+S)⟩ − 1

    Without noise, all five are +inf.
    """
    pulses = checks.pulse_rows(pulse)
    if not checks.noise_rows(noise, len(pulses))[pulses.any(axis=1), 0].all():
        return dict.fromkeys(("mfb", "zfe", "mmse_le", "zf_dfe", "mmse_dfe"), math.inf)
    spectrum = snr_spectrum(pulse, noise, samples_per_symbol, ex)
    snr, mean = spectrum.snr, spectrum.mean
    return {
        "mfb": decibels(mean(snr)),
        "zfe": -math.inf if spectrum.has_null else decibels(1, mean(1 / snr)),
        "mmse_le": decibels(mean(snr / (1 + snr)), mean(1 / (1 + snr))),
        "zf_dfe": 10 * mean(np.log10(snr)),
        "mmse_dfe": decibels(math.expm1(mean(np.log1p(snr)))),
    }
