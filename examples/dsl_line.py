"""A 2B1Q line under near-end crosstalk: the kinds side by side, and then its margin."""

from pathlib import Path

import tapsmith

link = tapsmith.read_link(Path(__file__).with_name("dsl.toml"))
print(tapsmith.compare(link).describe())

design = tapsmith.design(link)
for extra_db in (0, 3, 6):
    counted = tapsmith.ber(design, symbols=500_000, noise_scale=10 ** (extra_db / 20))
    print(f"\nWith {extra_db} dB more noise\n{counted.describe()}")
