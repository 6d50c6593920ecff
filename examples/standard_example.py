"""The standard example of Cioffi's chapter on equalization: the pulse [0.9, 1] at 10 dB."""

from tapsmith import reference

PULSE, NOISE_POWER = [0.9, 1.0], 0.181

for name, snr_db in reference.limits_db(PULSE, NOISE_POWER).items():
    print(f"{name}: {snr_db:.2f} dB")

for forward_taps in (2, 7):
    design = reference.design_fir(PULSE, NOISE_POWER, forward_taps, feedback_taps=1)
    run = reference.simulate(PULSE, NOISE_POWER, design, "pam2", symbols=400_000)
    print(
        f"{forward_taps} + 1 taps: {design.snr_db:.2f} dB designed, {run.snr_db:.2f} dB simulated, "
        f"{run.symbol_error_rate:.2%} of decisions wrong"
    )
