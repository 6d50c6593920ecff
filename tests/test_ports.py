"""Someone else's channel simulation, wired to the Verilog as the manual describes.

Nothing here imports the product. It runs the commands, reads their JSON, and brings its own
channel, packing and testbench.
"""

import json
import math
import shutil
import subprocess
import sys

import numpy as np
import pytest

pytestmark = pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus is not installed")

SYMBOLS = 400
NOISE_RMS = 0.004
PULSES = {  # by whether it is complex, and its samples per symbol
    (False, 1): [0.0, 0.08, 0.8, 0.3, -0.1, 0.04],
    (False, 2): [0.0, 0.05, 0.2, 0.55, 0.8, 0.7, 0.45, 0.1, -0.2, -0.1, 0.08],
    (True, 1): [0.1j, 0.6 + 0.7j, 0.35 - 0.2j, -0.1 + 0.15j],
    (True, 2): [0.05j, 0.3 + 0.4j, 0.6 + 0.7j, 0.55 + 0.2j, 0.35 - 0.2j, 0.1, -0.1 + 0.15j],
}
CASES = {
    f"{kind}_{modulation}_{spacing}": (kind, modulation, spacing, 1)
    for kind in ("linear", "dfe", "thp")
    for modulation in ("pam4", "qam16")
    for spacing in (1, 2)
} | {
    "dfe_pam8_1": ("dfe", "pam8", 1, 1),
    "thp_qam64_1": ("thp", "qam64", 1, 1),
    "linear_qam16_2_lanes": ("linear", "qam16", 2, 2),
}

TESTBENCH = """
module bench;
  reg clk = 0, rst = 1;
  reg [{in_bits}-1:0] beats [0:{count}-1];
  integer sent = 0, received = 0;
  wire ready, valid;
  wire offered = !rst && sent < {count};
  wire [{out_bits}-1:0] data;
  wire [{user_bits}-1:0] user;
  {top} core(.clk(clk), .rst(rst), .s_axis_tdata(offered ? beats[sent] : {in_bits}'d0),
    .s_axis_tvalid(offered), .s_axis_tready(ready), {user_port}
    .m_axis_tdata(data), .m_axis_tvalid(valid), .m_axis_tready(1'b1));
  initial begin $readmemh("beats.hex", beats); repeat (2 * {count} + 1000) #1 clk = !clk; end
  always @(posedge clk) begin
    rst <= 0;
    if (offered && ready) sent <= sent + 1;
    if (!rst && valid) $display("%h %h", data, user);
  end
endmodule
"""

# One process for all the commands, since starting Python is most of their time.
COMMANDS = """
import json, sys
from tapsmith.cli import main
sys.exit(max(main(command) for command in json.loads(sys.argv[1])))
"""


@pytest.fixture(scope="module")
def designs(tmp_path_factory):
    """Each case's folder and its design's JSON."""
    root, commands = tmp_path_factory.mktemp("ports"), []
    for name, (kind, modulation, spacing, lanes) in CASES.items():
        is_complex = modulation.startswith("q")
        pulse = [[v.real, v.imag] if is_complex else v for v in PULSES[is_complex, spacing]]
        (root / f"{name}.toml").write_text(
            f"[channel]\npulse = {pulse}\nnoise_rms = {NOISE_RMS}\nsamples_per_symbol = {spacing}\n"
            f'[signal]\nmodulation = "{modulation}"\n'
            f'[equalizer]\nkind = "{kind}"\nforward_taps = {10 if kind == "linear" else 5}\n'
            f"feedback_taps = {0 if kind == 'linear' else 3}\n"
            f"[hardware]\nlanes = {lanes}\n"
        )
        commands += [["design", f"{name}.toml", "-o", name, "--json"], ["verilog", name, "--json"]]
    command = [sys.executable, "-c", COMMANDS, json.dumps(commands)]
    text = subprocess.check_output(command, cwd=root, text=True)
    answers = []
    while text := text.lstrip():
        answer, end = json.JSONDecoder().raw_decode(text)
        answers.append(answer)
        text = text[end:]
    return {name: (root / name, design) for name, design in zip(CASES, answers[::2], strict=True)}


def simulate(folder, top, data, beats, out_bytes, user_bytes=0):
    """The bytes of `m_axis_tdata` and `m_axis_tuser` for those of `s_axis_tdata`, oldest first."""
    size = len(data) // beats
    lines = (data[n * size : (n + 1) * size][::-1].hex() for n in range(beats))
    (folder / "beats.hex").write_text("\n".join(lines))
    (folder / "bench.v").write_text(
        TESTBENCH.format(
            top=top,
            count=beats,
            in_bits=8 * size,
            out_bits=8 * out_bytes,
            user_bits=8 * user_bytes or 1,
            user_port=".m_axis_tuser(user)," if user_bytes else "",
        )
    )
    command = ["iverilog", "-g2005", "-o", "bench", "bench.v", f"verilog/{top}.v"]
    warnings = subprocess.check_output(command, cwd=folder, stderr=subprocess.STDOUT, text=True)
    assert "expects" not in warnings  # a port of another width
    output = subprocess.check_output(["vvp", "-n", "bench"], cwd=folder, text=True)
    rows = [line.split() for line in output.splitlines()]
    assert len(rows) == beats
    return [
        b"".join(bytes.fromhex(row[column])[::-1] for row in rows)
        for column in range(2 if user_bytes else 1)
    ]


def to_bytes(values, bits, lsb, rails):
    parts = np.column_stack([values.real, values.imag][:rails]).ravel()
    codes = np.clip(np.round(parts / lsb), -(2 ** (bits - 1)), 2 ** (bits - 1) - 1)
    return b"".join(int(c).to_bytes(math.ceil(bits / 8), "little", signed=True) for c in codes)


def from_bytes(data, bits, lsb, rails):
    size = math.ceil(bits / 8)
    words = [data[n : n + size] for n in range(0, len(data), size)]
    parts = np.array([int.from_bytes(word, "little", signed=True) for word in words]) * lsb
    return parts if rails == 1 else parts[0::2] + 1j * parts[1::2]


@pytest.mark.parametrize("name", CASES)
def test_samples_from_another_simulation_come_out_as_the_sent_symbols(designs, name):
    kind, modulation, spacing, lanes = CASES[name]
    folder, design = designs[name]
    bits, delay = design["bits"], design["delay"]
    size, rails = int(modulation[3:]), 2 if modulation.startswith("q") else 1
    levels = round(size ** (1 / rails))

    def value_of(symbol):
        i, q = (2 * index - (levels - 1) for index in (symbol % levels, symbol // levels))
        return i + 1j * q if rails == 2 else i

    rng = np.random.default_rng(5)
    symbols = rng.integers(size, size=SYMBOLS)
    ideal = value_of(symbols) / np.sqrt(np.mean(np.abs(value_of(np.arange(size))) ** 2))
    sent = ideal
    if kind == "thp":
        tx_bytes = rails * math.ceil(bits["tx"] / 8)
        [line] = simulate(folder, f"{name}_tx", bytes(symbols.tolist()), SYMBOLS, tx_bytes)
        sent = from_bytes(line, bits["tx"], design["tx_lsb"], rails)
        assert np.mean(np.abs(sent) ** 2) == pytest.approx(1, abs=0.15)

    pulse = np.array([complex(*v) if isinstance(v, list) else v for v in design["pulse"]])
    np.testing.assert_allclose(pulse, PULSES[rails == 2, spacing])
    impulses = np.zeros(SYMBOLS * spacing, complex)
    impulses[::spacing] = sent
    noise = rng.normal(0, NOISE_RMS / np.sqrt(rails), (len(impulses), 2)) @ [1, 1j]
    received = np.convolve(impulses, pulse)[: len(impulses)] + noise

    samples = to_bytes(received, bits["sample"], design["sample_lsb"], rails)
    soft_bytes = lanes * rails * math.ceil(bits["soft"] / 8)
    decided, soft = simulate(folder, f"{name}_rx", samples, SYMBOLS // lanes, lanes, soft_bytes)

    # A DFE starts as if it had decided the lowest level, not silence, and must recover from that.
    settled = 30 if kind == "dfe" else 0
    assert list(decided[delay + settled :]) == symbols[settled : SYMBOLS - delay].tolist()
    soft = from_bytes(soft, bits["soft"], design["soft_lsb"], rails)
    errors = (soft[delay:] - ideal[: SYMBOLS - delay])[settled:]
    snr_db = -10 * np.log10(np.mean(np.abs(errors) ** 2))
    assert snr_db == pytest.approx(design["fixed_snr_db"], abs=1.0)  # 3 sigma of 370 symbols
