"""Every worked example, through the public functions. Each function below handles one kind."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtri

from tapsmith.model import reference as ref
from tapsmith.model.reference.adaptive import Adaptation, AdaptiveEqualizer

CASES = json.loads(
    (Path(__file__).parents[2] / "cases" / "textbook.json").read_text(encoding="utf-8"),
    object_hook=lambda d: complex(d["re"], d["im"]) if d.keys() == {"re", "im"} else d,
)["cases"]


def pam_power(M):
    return (M * M - 1) / 3


def snr_db(M, noise_var):
    return 10 * np.log10(pam_power(M) / noise_var)


def isi(pulse, xmax, ex):
    assert ex == pam_power(xmax + 1)
    d = ref.distortion(pulse, xmax + 1)
    return {"energy": d.energy, "q": d.q, "peak_distortion": d.peak, "ms_distortion": d.mean_square}


def eye(pulse, cursor, M):
    return {"opening": [ref.eye_opening(pulse, m, cursor) for m in M]}


def bias(ex, noise_var):
    got = fir_mmse([1], ex, 1, 0, 1, 0, noise_var)
    return got | {"snr_biased": ex / got["mse"], "snr_unbiased": 10 ** (got["snr_db"] / 10)}


def pam_error(M, snr_db):
    return {
        "pe": [ref.symbol_error_rate(s, m) for s, m in zip(snr_db, M, strict=True)],
        "kappa": [ndtri(ref.symbol_error_rate(0, m) / (2 - 2 / m)) ** 2 for m in M],
    }


def pulse_shape(alpha, t, f):
    return {
        "rc": ref.raised_cosine(t, alpha),
        "rrc": ref.root_raised_cosine(t, alpha),
        "rc_spectrum": ref.raised_cosine_spectrum(f, alpha),
    }


def infinite(pulse, noise_var, ex):
    return {f"{name}_db": db for name, db in ref.limits_db(pulse, noise_var, ex=ex).items()}


def endless(pulse, noise_var, ex, criterion, feedback_taps):
    d = ref.design_infinite(pulse, noise_var, feedback_taps, criterion=criterion, ex=ex)
    return {
        "centre_tap": d.symbol_filter[len(d.symbol_filter) // 2],
        "ff_scale": d.symbol_filter[len(d.symbol_filter) // 2],
        "gamma0": d.gamma,
        "g": d.factor,
        "g_unbiased": [1, *d.feedback],
        "mse": d.mse,
        "snr_db": d.snr_db,
        "loss_db": ref.limits_db(pulse, noise_var, ex=ex)["mfb"] - d.snr_db,
    }


def linear_infinite(**inputs):
    return endless(**inputs, feedback_taps=0)


def dfe_infinite(**inputs):
    return endless(**inputs, feedback_taps=None)


def biased(d, ex):
    taps = {"ff": d.forward * d.gain, "fb": d.feedback * d.gain}
    return taps | {"delay": d.delay, "gain": d.gain, "mse": ex * (1 - d.gain), "snr_db": d.snr_db}


def fir_mmse(pulse, ex, nff, nfb, oversampling, delay, noise_var=None, noise_autocorr=None):
    noise, taps = noise_autocorr or noise_var, nff * oversampling
    design = ref.design_fir(
        pulse, noise, taps, nfb, samples_per_symbol=oversampling, delay=delay, ex=ex
    )
    return biased(design, ex)


def fir_sweep(pulse, noise_var, ex, nff, nfb):
    return {"snr_db": [ref.design_fir(pulse, noise_var, n, nfb, ex=ex).snr_db for n in nff]}


def fir_zf(pulse, noise_var, ex, nff, nfb, delay):
    got = biased(ref.design_fir(pulse, noise_var, nff, nfb, delay=delay, criterion="zf", ex=ex), ex)
    got["combined"] = ref.combined_response(pulse, got["ff"])
    return got | {"noise_out": ref.noise_power(noise_var, got["ff"])}


def zf_inverse(pulse, ntaps):
    taps = ref.inverse_taps(pulse, ntaps)
    return {"ff": taps, "noise_gain": ref.noise_power(1, taps)}


def score(pulse, noise_var, ex, ff, fb, delay):
    return {"snr_db": ref.score(pulse, noise_var, ff, fb, delay, ex=ex)}


def error_propagation(M, fb, noise_var):
    chain = ref.error_propagation(fb, M, snr_db(M, noise_var))
    pe, first = chain.symbol_error_rate, chain.first_error_rate
    return {"pe": pe, "pe_no_propagation": first, "ratio": pe / first}


def tree_search(h, M, noise_var, depth):
    return {"snr_db": [snr_db(M, noise_var) + ref.tree_search_gain_db(h[1:], M, n) for n in depth]}


def packet(H, noise_vars, ex):
    dfe = ref.design_packet(H, noise_vars, ex=ex)
    return {
        "zfe_snr_db": ref.design_packet(
            H, noise_vars, feedback=False, criterion="zf", ex=ex
        ).snr_db,
        "zf_dfe_snr_db": ref.design_packet(H, noise_vars, criterion="zf", ex=ex).snr_db,
        "mmse_dfe_snr_db": dfe.snr_db,
        "G": np.eye(len(H)) + dfe.gain[:, None] * dfe.feedback,
    }


def slicer(M, x):
    return {"y": ref.slicer(x, M)}


def modulo(M, x):
    return {"y": ref.modulo(x, M)}


def tomlinson_loss(M):
    return {"loss_db": [ref.precoding_loss_db(m) for m in M]}


def through(b, state, sent):
    return np.convolve([*state[::-1], *sent], b, "valid")


def tomlinson(M, b, state, x):
    sent = ref.tomlinson_precode(x, b[1:], M, np.array(state, float))
    out = through(b, state, sent)
    return {"tx": sent, "channel_out": out, "decoded": ref.tomlinson_decode(out, M)}


def laroia(M, b, state, x):
    sent = ref.laroia_precode(x, b[1:], np.array(state, float))
    out = through(b, state, sent)
    decoded = ref.laroia_decode(out, b[1:], M, np.array(state, float))[0]
    return {"tx": sent, "channel_out": out, "decoded": decoded}


def laroia_burst(b, error, n):
    clean = np.ones(n)
    wrong = clean + error * np.eye(n)[0]
    return {
        "response": ref.laroia_decode(wrong, b[1:], 2)[1] - ref.laroia_decode(clean, b[1:], 2)[1]
    }


def pr_levels(h, M):
    levels, probabilities = ref.pr_levels(h, M)
    return {
        "levels": levels,
        "probabilities": probabilities,
        "neighbours": ref.pr_error_rate(-np.inf, h, M) / 0.5,
        "loss_db": ref.limits_db(h, 0.1)["mfb"] - ref.score(h, 0.1, [1], [], 0, target=h),
    }


def pr_precoder(h, M, m):
    precoded = ref.pr_precode(m, h, M)
    out = ref.pr_output(precoded, h, M)
    return {"precoded": precoded, "channel_out": out, "decoded": ref.pr_decode(out, h, M)}


def pr_spectrum(h, f):
    return {"power": [ref.pr_spectrum(target, f) for target in h]}


def pr_le(pulse, noise_var, ex, target):
    mse = ref.design_infinite(pulse, noise_var, ex=ex, target=target).mse
    return {"mse": mse, "snr_biased_db": 10 * np.log10(ex / mse)}


def differential_phase(m):
    return {"phase_deg": 90 * ref.differential_encode(m)}


def qpr(m):
    out = through([1, 1], [-1 - 1j], ref.qpr_encode(m))
    decoded = {"decoded": ref.qpr_decode(out), "decoded_rotated_90": ref.qpr_decode(out * 1j)}
    return {"channel_out": out} | decoded


def rake_infinite(pulses, noise_vars, ex):
    noise = np.c_[noise_vars]
    mmse = ref.design_infinite(pulses, noise, None, ex=ex)
    zf = ref.design_infinite(pulses, noise, None, criterion="zf", ex=ex)
    return {
        "mfb_db": ref.limits_db(pulses, noise, ex=ex)["mfb"],
        "q": ref.combined_response(pulses, ref.rake(pulses, noise_vars)),
        "gamma0": mmse.gamma,
        "g": mmse.factor,
        "snr_db": mmse.snr_db,
        "eta0": zf.gamma,
        "g_zf": zf.factor,
    }


def rake_fir(pulses, noise_vars, ex, nff, nfb, delay):
    return biased(ref.design_fir(pulses, np.c_[noise_vars], nff, nfb, delay=delay, ex=ex), ex)


def lms(r, x, nff, nfb, delay, mu):
    equalizer = AdaptiveEqualizer(np.zeros(nff), np.zeros(nfb), adaptation=Adaptation(step=mu))
    errors = equalizer(r, np.pad(x, (delay, 0))[: len(r)]).errors
    return {"errors": errors, "ff": equalizer.forward, "fb": equalizer.feedback}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_textbook(case):
    got, tolerance = globals()[case["kind"]](**case["inputs"]), case["tolerance"]
    for key, expected in case["expected"].items():
        want = np.asarray(-np.inf if expected is None else expected)
        if want.dtype.kind == "i":
            limits = {"atol": 0, "rtol": 0}
        elif key.endswith("_db"):
            limits = {"atol": tolerance["db"], "rtol": 0}
        else:
            limits = {"atol": tolerance["abs"], "rtol": tolerance["rel"]}
        assert np.shape(got[key]) == want.shape, key
        np.testing.assert_allclose(got[key], want, **limits, err_msg=key)
