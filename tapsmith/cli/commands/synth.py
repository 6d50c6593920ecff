"""Place and route the cores with Yosys and nextpnr, and report their speed and size."""

from argparse import ArgumentParser, Namespace

from tapsmith.cli import arguments
from tapsmith.model.boards import BOARDS, DEFAULT_BOARD


def add_arguments(parser: ArgumentParser) -> None:
    arguments.add_folder(parser)
    parser.add_argument(
        "--board", help=f"{', '.join(BOARDS)}; by default the link's, or else {DEFAULT_BOARD}"
    )
    parser.add_argument(
        "--clock",
        type=_hertz,
        help="the clock to meet, such as 100M; a bare number below 1000 is in MHz",
    )
    parser.add_argument("--seed", type=int, default=1, help="of the placer (default: 1)")
    parser.add_argument(
        "--soft-values", action="store_true", help="build the logic behind m_axis_tuser too"
    )


def run(args: Namespace) -> object:
    from tapsmith.pipeline import synth

    return synth(
        args.folder,
        board=args.board,
        clock=args.clock,
        seed=args.seed,
        soft_values=args.soft_values,
    )


def _hertz(text: str) -> float:
    """FPGA tools count in megahertz, and nobody clocks a core below a kilohertz."""
    value = arguments.number(text)
    return value * 1e6 if value < 1e3 and text.strip()[-1].isdigit() else value
