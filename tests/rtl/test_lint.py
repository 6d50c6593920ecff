"""The Verilog of every kind and layout passes `verilator --lint-only -Wall`."""

import re
import subprocess

import pytest
from amaranth import Module, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from tapsmith.model.kinds import kind_names
from tapsmith.rtl.convert import convert
from tapsmith.rtl.parts.narrow import plus_carry
from tapsmith.rtl.verilog import render
from tests.support.bench import needs, small_design
from tests.support.carries import signed_carries
from tests.support.designs import COMPLEX_PULSE, make_design
from tests.support.slow import slow

pytestmark = needs("verilator")

SMALL = {"signal__modulation": "pam2", "equalizer__forward_taps": 3, "equalizer__feedback_taps": 1}
QPSK = {"signal__modulation": "qpsk", "channel__pulse": COMPLEX_PULSE}
LAYOUTS = [
    {"hardware__lanes": 3, "hardware__tlast": True},
    {"hardware__clocks_per_symbol": 3, "hardware__taps": "reloadable"},
    {"hardware__taps": "adaptive", "hardware__adaptation": {"training": "prbs7"}},
]
MORE_LAYOUTS = [
    {"hardware__lanes": 2, "hardware__taps": "reloadable", "signal__coding": "differential"},
    {"hardware__lanes": 4, "equalizer__parallel": "overlap", "equalizer__feedback_taps": 3},
    QPSK | {"equalizer__kind": "thp", "hardware__taps": "reloadable"},
    QPSK | {"equalizer__kind": "laroia", "hardware__clocks_per_symbol": 6},
    QPSK
    | {
        "hardware__taps": "adaptive",
        "hardware__clocks_per_symbol": 4,
        "hardware__adaptation": {"training": "prbs7", "carrier": "decisions"},
    },
]


def warnings_in(folder, files):
    """Each file is linted by itself, as one top module."""
    found = []
    for name, text in files.items():
        path = folder / name.rpartition("/")[2]
        path.write_text(text)
        ran = subprocess.run(["verilator", "--lint-only", "-Wall", path], capture_output=True)
        found += re.findall(r"(?m)^%.*", ran.stderr.decode())
        assert bool(ran.returncode) <= bool(found)
        found += signed_carries(text)
    return found


@pytest.mark.parametrize("kind", kind_names())
def test_every_kind_is_clean(tmp_path, kind):
    assert warnings_in(tmp_path, render(small_design(kind))) == []


@pytest.mark.parametrize("keys", [*LAYOUTS, *slow(*MORE_LAYOUTS)])
def test_every_layout_is_clean(tmp_path, keys):
    assert warnings_in(tmp_path, render(make_design(**SMALL | keys))) == []


@pytest.mark.parametrize(
    ("added", "warning"),
    [("wire stray = rst;", "UNUSED"), ("wire [2:0] unused_cut = s_axis_tdata;", "WIDTH")],
)
def test_the_waivers_leave_the_rest_of_a_module_checked(tmp_path, added, warning):
    ((name, text),) = render(make_design(**SMALL)).items()
    spoilt = f"{added}\nendmodule".join(text.split("endmodule", 1))
    assert any(warning in line for line in warnings_in(tmp_path, {name: spoilt}))


def test_a_carry_in_a_signed_sum_is_found():
    class Adder(wiring.Component):
        code: In(signed(4))
        plain: Out(signed(5))
        steered: Out(signed(5))

        def elaborate(self, platform):
            m, carry = Module(), self.code[0] & self.code[1]
            m.d.comb += self.plain.eq(self.code + carry)
            m.d.comb += self.steered.eq(plus_carry(self.code, carry))
            return m

    (line,) = signed_carries(convert(Adder(), "adder"))
    assert "$signed(code)" in line
