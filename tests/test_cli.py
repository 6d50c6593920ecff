import subprocess
import sys

import pytest

import tapsmith
from tests.support.cli import LINK, link_file, run
from tests.support.designs import EXAMPLE_CHANNEL

BACKPLANE = [EXAMPLE_CHANNEL, "--noise-rms", "0.01"]


def test_help_loads_no_numerical_library():
    script = (
        "import sys, tapsmith.cli\n"
        "try: tapsmith.cli.main(['--help'])\n"
        "except SystemExit: print(*sys.modules, file=sys.stderr)"
    )
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "build" in ran.stdout
    assert "argparse" in ran.stderr.split()
    assert not {"numpy", "scipy", "numba", "skrf", "amaranth"} & set(ran.stderr.split())


def test_version(capsys):
    with pytest.raises(SystemExit):
        tapsmith.cli.main(["--version"])
    assert capsys.readouterr().out == f"tapsmith {tapsmith.__version__}\n"


def test_every_public_name_loads():
    assert all(getattr(tapsmith, name) for name in tapsmith.__all__)


def test_init_writes_a_link_that_designs_and_never_overwrites(tmp_path):
    link = tmp_path / "first.toml"
    assert run("init", link).status == 0
    assert run("design", link, "-o", tmp_path / "out", "--json").json["snr_db"] > 20
    link.write_text("mine")
    assert (run("init", link).status, link.read_text()) == (2, "mine")


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("forward_taps", "foward_taps", "forward_taps"),
        ("[signal]", "[signals]", "signal"),
        ("[signal]", "[precision]\naccumulator_bits = 9\n[signal]", "mean sum_bits"),
        ("[signal]", "[channel.receive]\ngain_db = 1\n[signal]", "mean dc_gain_db"),
        ("[signal]", '[[channel.crosstalk]]\nfile = "a"\namplitdue = 1\n[signal]', "amplitude?"),
        ("0.45", "nan", "channel.pulse"),
        ("[0.12, 1.0, 0.45, 0.16]", "[0, 0]", "zero"),
        ("0.05", "-1", "noise_rms"),
        ("noise_rms = 0.05", "", "noise_rms"),
        ('"pam4"', '"pam5"', "modulation"),
        ("= 5", "= 5000000", "forward_taps"),
        ("= 5", '= 5\nkind = "dfee"', "dfe"),
        ("= 5", "= 5\ndelay = 900", "delay"),
        ("[channel]", 'name = "9 lives"\n[channel]', "Verilog identifier"),
        ("0.16]", "0.16", "line"),
        ("pulse = [0.12, 1.0, 0.45, 0.16]", 'file = "gone.s4p"\nbaud = 1e9', "gone.s4p"),
    ],
)
def test_a_bad_link_gets_one_message_and_writes_nothing(old, new, said, tmp_path):
    ran = run("build", link_file(tmp_path, LINK.replace(old, new)), "-o", tmp_path / "out")
    assert ran.status == 2
    assert said in ran.err
    assert len(ran.err.splitlines()) == 1
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["design", "nowhere.toml"], "nowhere.toml"),
        (["design", *BACKPLANE], "baud"),
        (["design", *BACKPLANE, "--baud", "900G"], "half the symbol rate"),
        (["design", *BACKPLANE, "--baud", "fast"], "baud"),
        (["design", *BACKPLANE, "--set", "baud"], "table.key=value"),
        (["desing"], "design"),
    ],
)
def test_bad_arguments_are_one_json_error(arguments, said, tmp_path):
    ran = run(*arguments, "-o", tmp_path / "out", "--json")
    assert ran.status == 2
    assert said in ran.json["error"]


def test_a_cut_off_file_is_refused(tmp_path):
    cut = tmp_path / "cut.s4p"
    cut.write_bytes(EXAMPLE_CHANNEL.read_bytes()[:-90])
    ran = run("design", cut, "--baud", "10G", "--noise-rms", "0.01", "-o", tmp_path / "out")
    assert ran.status == 2
    assert "cut.s4p" in ran.err


@pytest.mark.parametrize("command", ["verilog", "verify", "ber", "report", "synth"])
def test_a_folder_without_a_design_says_how_to_make_one(command, tmp_path):
    ran = run(command, tmp_path)
    assert ran.status == 2
    assert "tapsmith design" in ran.err


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.encode("utf-16"),
        lambda text: ("# 5 µs\n" + text).encode("cp1252"),
        lambda text: text.replace("noise_rms", "Noise-RMS").replace("pam4", "PAM-4").encode(),
    ],
)
def test_a_link_as_editors_save_it_is_the_same_link(saved, tmp_path):
    clean = tapsmith.read_link(link_file(tmp_path))
    (tmp_path / "link.toml").write_bytes(saved(LINK))
    assert tapsmith.read_link(tmp_path / "link.toml") == clean


def test_a_pulse_on_the_command_line_replaces_the_files_line_model():
    link = tapsmith.read_link(EXAMPLE_CHANNEL.with_name("dsl.toml"), {"channel.pulse": [1, 0.5]})
    assert link.channel.line is None and link.channel.pulse is not None
