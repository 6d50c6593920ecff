"""Partial response, differential codes and line codes."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tapsmith.model import reference as ref

MONIC = [target for target in ref.PR_TARGETS.values() if target[0] == 1]


@given(st.sampled_from(MONIC), st.sampled_from([2, 4, 8]), st.integers(0, 999))
def test_partial_response_round_trip(target, levels, seed):
    rng = np.random.default_rng(seed)
    digits = rng.integers(levels, size=60)
    output = ref.pr_output(ref.pr_precode(digits, target, levels), target, levels)
    np.testing.assert_array_equal(
        ref.pr_decode(output + rng.uniform(-0.99, 0.99, 60), target, levels), digits
    )


@pytest.mark.parametrize("target", [*ref.PR_TARGETS.values(), (1, 3)])
def test_output_levels_by_enumeration(target):
    outputs = np.array(list(product([-1, 1], repeat=len(target)))) @ target
    values, counts = np.unique(outputs, return_counts=True)
    np.testing.assert_allclose(ref.pr_levels(target, 2), (values, counts / len(outputs)))


@pytest.mark.parametrize("turn", [1, 1j, -1, -1j])
def test_differential_qam_ignores_quarter_turns(turn):
    symbols = np.random.default_rng(0).choice([-3, -1, 1, 3], (200, 2)) @ [1, 1j]
    decoded = ref.differential_qam_decode(turn * ref.differential_qam_encode(symbols))
    np.testing.assert_array_equal(decoded, [turn * symbols[0], *symbols[1:]])


@pytest.mark.parametrize(
    ("encode", "decode", "line"),
    [
        (ref.encode_2b1q, ref.decode_2b1q, [-3, -1, 1, 3]),
        (ref.encode_ami, ref.decode_ami, [0, 0, 0, 1, -1, 1, -1, 0]),
        (ref.encode_manchester, ref.decode_manchester, [1, -1] * 3 + [-1, 1] * 4 + [1, -1]),
    ],
)
def test_line_codes(encode, decode, line):
    bits = [0, 0, 0, 1, 1, 1, 1, 0]
    assert list(encode(bits)) == line
    for offset in -0.49, 0.49:
        assert list(decode(np.add(line, offset))) == bits
    assert len(decode(encode([]))) == 0
