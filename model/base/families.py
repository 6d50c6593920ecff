"""The table of FPGA families."""

from dataclasses import replace
from fnmatch import fnmatchcase

from tapsmith.model.base.dsp import DspShape
from tapsmith.model.base.family import Cells, Family, Placer
from tapsmith.model.base.memory import Ram
from tapsmith.model.base.resources import Resources

_RAM_18K = Ram(
    shapes=((36, 512), (18, 1024), (9, 2048), (4, 4096), (2, 8192), (1, 16_384)), price=128
)
_RAM_16X4 = Ram(shapes=((4, 16),), price=4, luts=6)
# Boards put LEDs on the pins READY and DONE, which otherwise only show the configuration's state.
_GOWIN_PACK = ("gowin_pack", "--ready_as_gpio", "--done_as_gpio", "--output", "packed")

_GW2A = Family(
    name="gw2a",
    title="a Gowin GW2A-18C",
    devices={"GW2A-18C": Resources(luts=20_736, flip_flops=15_552, dsps=48, brams=46)},
    cells=Cells(
        register="DFF",
        plain_register="DFF",
        register_pins=("CLK", "D", "Q"),
        lut_sites={"LUT1": 1, "LUT2": 1, "LUT3": 1, "LUT4": 1, "ALU": 1, "RAM16SDP4": 6},
        dsps={"MULT9X9": 0.5, "MULT18X18": 1, "MULT36X36": 4},
        brams=dict.fromkeys(["SP", "SPX9", "SDPB", "SDPX9B", "DPB", "DPX9B"], 1),
        models="+/gowin/cells_sim.v",
    ),
    synthesis="synth_gowin -family gw2a -nowidelut",
    without_pads="-noiopads",
    placer=Placer(
        router="nextpnr-himbaechel-gowin",
        placed_lut="LUT4",
        part_options=("--device", "{part}", "--vopt", "family=GW2A-18C"),
        clock_pad=("IBUF", "I", "O"),
        pin_format="cst",
        pin_options=("--vopt", "cst=pins"),
        routed_option="--write",
        packer=(*_GOWIN_PACK, "--device", "GW2A-18C", "routed"),
        bitstream_suffix=".fs",
        pll="rPLL of a GW2A",
        selftest_mhz=81,
        slowest_pll_mhz=4,
        times_dsps=False,
    ),
    dsp_shapes=(
        DspShape((36, 36), (22, 22), size=4),
        DspShape((18, 18), (10, 4)),
        DspShape((9, 9), (4, 4), size=0.5),
    ),
    block_ram=_RAM_18K,
    lut_ram=replace(_RAM_16X4, price_of_width=4),
)
assert _GW2A.placer

FAMILIES = {
    family.name: family
    for family in (
        Family(
            name="ecp5",
            title="an ECP5",
            devices={
                "LFE5U*-12F": Resources(luts=24_288, flip_flops=24_288, dsps=28, brams=56),
                "LFE5U*-25F": Resources(luts=24_288, flip_flops=24_288, dsps=28, brams=56),
                "LFE5U*-45F": Resources(luts=43_848, flip_flops=43_848, dsps=72, brams=108),
                "LFE5U*-85F": Resources(luts=83_640, flip_flops=83_640, dsps=156, brams=208),
            },
            cells=Cells(
                register="TRELLIS_FF",
                plain_register="TRELLIS_FF",
                register_settings=(("CEMUX", "1 "), ("GSR", "DISABLED")),
                register_pins=("CLK", "DI", "Q"),
                lut_sites={"LUT4": 1, "CCU2C": 2, "TRELLIS_DPR16X4": 6},
                dsps={"MULT18X18D": 1},
                brams={"DP16KD": 1},
                models="+/ecp5/cells_sim.v",
            ),
            synthesis="synth_ecp5",
            placer=Placer(
                router="nextpnr-ecp5",
                placed_lut="TRELLIS_COMB",
                part_options=("{option}", "--package", "{PACKAGE}", "--speed", "{speed}"),
                unconstrained=("--lpf-allow-unconstrained",),
                pin_format="lpf",
                pin_options=("--lpf", "pins"),
                routed_option="--textcfg",
                packer=("ecppack", "routed", "packed"),
                bitstream_suffix=".bit",
                pll="EHXPLLL",
                selftest_mhz=100,
                slowest_pll_mhz=4,
                pins_dsps=True,
            ),
            dsp_shapes=(DspShape((18, 18)),),
            block_ram=_RAM_18K,
            block_ram_ns=1.0,
            lut_ram=_RAM_16X4,
        ),
        Family(
            name="ice40",
            title="an iCE40 UP5K",
            devices={"iCE40UP5K": Resources(luts=5280, flip_flops=5280, dsps=8, brams=30)},
            cells=Cells(
                register="SB_DFF",
                plain_register="SB_DFF",
                register_pins=("C", "D", "Q"),
                lut_sites={"SB_LUT4": 1},
                dsps={"SB_MAC16": 1},
                brams={"SB_RAM40_4K": 1},
                models="+/ice40/cells_sim.v",
            ),
            synthesis="synth_ice40 -dsp",
            # Eight cells share one enable and one reset, so those of a few registers go into LUTs.
            for_full_chip="dfflegalize -mince 24 -minsrst 24 -cell $_DFF_?_ 0 -cell $_DFFE_?P_ 0 "
            "-cell $_DFF_?P?_ 0 -cell $_DFFE_?P?P_ 0 -cell $_SDFF_?P?_ 0 -cell $_SDFFCE_?P?P_ 0",
            placer=Placer(
                router="nextpnr-ice40",
                placed_lut="ICESTORM_LC",
                part_options=("{option}", "--package", "{package}"),
                unconstrained=("--pcf-allow-unconstrained",),
                pin_format="pcf",
                pin_options=("--pcf", "pins"),
                routed_option="--asc",
                packer=("icepack", "routed", "packed"),
                bitstream_suffix=".bin",
                pll="SB_PLL40",
                selftest_mhz=24,
                slowest_pll_mhz=16,
                times_dsps=False,
                dsp_limit_mhz=50.0,  # iCE40 UltraPlus data sheet, sysDSP timing
            ),
            dsp_shapes=(DspShape((16, 16), fewest_product_bits=11),),
            block_ram=Ram(shapes=((16, 256), (8, 512), (4, 1024), (2, 2048)), price=64),
            luts_per_flip_flop=0.85,
            lut_scale=0.5,
            delay_scale=1.35,
        ),
        _GW2A,
        replace(
            _GW2A,
            name="gw1n",
            title="a Gowin GW1N-9C or GW1NR-9C",
            devices={"GW1N*-9C": Resources(luts=8640, flip_flops=6480, dsps=20, brams=26)},
            synthesis="synth_gowin -family gw1n -nowidelut",
            placer=replace(
                _GW2A.placer,
                part_options=("--device", "{part}", "--vopt", "family=GW1N-9C"),
                packer=(*_GOWIN_PACK, "--device", "GW1N-9C", "routed"),
                pll="rPLL of a GW1N",
                selftest_mhz=54,
            ),
        ),
        Family(
            name="nexus",
            title="a CrossLink-NX LIFCL-40",
            devices={"LIFCL-40": Resources(luts=32_256, flip_flops=32_256, dsps=56, brams=84)},
            cells=Cells(
                register="FD1P3",
                plain_register="FD1P3IX",
                register_pins=("CK", "D", "Q"),
                lut_sites={"LUT4": 1, "INV": 1, "WIDEFN9": 2, "CCU2": 2, "DPR16X4": 6},
                dsps={"MULT9X9": 0.5, "MULT18X18": 1, "MULT18X36": 2, "MULT36X36": 4}
                | {"MULTADDSUB18X18": 1, "MULTPREADD18X18": 1, "MULTADDSUB9X9WIDE": 2},
                brams=dict.fromkeys(["DP16K", "PDP16K", "PDPSC16K"], 1),
                models="+/lattice/cells_sim_nexus.v",
            ),
            synthesis="synth_nexus",
            without_pads="-noiopad",
            placer=Placer(
                router="nextpnr-nexus",
                placed_lut="OXIDE_COMB",
                part_options=(
                    "--device",
                    "{device}-{speed}{PACKAGE}{grade}",
                    "--router",
                    "router1",
                ),
                clock_pad=("IB", "I", "O"),
                open_carry=("CIN", "COUT"),
                pin_format="pdc",
                pin_options=("--pdc", "pins"),
                routed_option="--fasm",
                packer=("prjoxide", "pack", "routed", "packed"),
                bitstream_suffix=".bit",
                pll=None,  # it needs 18 MHz or more, and the evaluation board has 12
                selftest_mhz=12,
                slowest_pll_mhz=18,
            ),
            # These are for a product with a register behind it, which never gets a 9 x 9.
            dsp_shapes=(
                DspShape((36, 36), (19, 19), size=4),
                DspShape((36, 18), (19, 2), size=2),
                DspShape((18, 18)),
            ),
            block_ram=_RAM_18K,
            lut_ram=_RAM_16X4,
        ),
        Family(
            name="xc7",
            title="an AMD 7-series part",
            devices={"xc7a35t*": Resources(luts=20_800, flip_flops=41_600, dsps=90, brams=100)},
            cells=Cells(
                register="FD",
                plain_register="FDRE",
                register_pins=("C", "D", "Q"),
                lut_sites={f"LUT{inputs}": 1 for inputs in range(1, 7)}
                | {"INV": 1, "SRL16E": 1, "SRLC32E": 1, "RAM32M": 4, "RAM64M": 4}
                | {"RAM64X1S": 1, "RAM128X1S": 2, "RAM256X1S": 4, "RAM64X1D": 2, "RAM128X1D": 4},
                dsps={"DSP48E1": 1},
                brams={"RAMB18E1": 1, "RAMB36E1": 2},
                models="+/xilinx/cells_sim.v",
            ),
            synthesis="synth_xilinx -flatten",
            without_pads="-noiopad -noclkbuf",
            placer=None,
            dsp_shapes=(DspShape((25, 18), fewest_product_bits=9, piece_bits=(17, 17)),),
            block_ram=replace(_RAM_18K, price=129),
            lut_ram=Ram(shapes=((6, 32), (3, 64)), price=8, price_of_width=7, luts=4),
            lut_size=4,
        ),
    )
}


def find_device(device: str) -> tuple[Family, Resources] | None:
    """The family of a part such as "LFE5U-85F", and what the part holds."""
    found = (
        (family, room)
        for family in FAMILIES.values()
        for pattern, room in family.devices.items()
        if fnmatchcase(device, pattern)
    )
    return next(found, None)
