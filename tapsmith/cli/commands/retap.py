"""Turn another channel into register values for a core with reloadable taps."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from tapsmith.cli import arguments


def add_arguments(parser: ArgumentParser) -> None:
    arguments.add_folder(parser)
    arguments.add_link(parser, hardware=False)
    parser.add_argument(
        "-o", "--output", metavar="OUT", type=Path, help="a folder for the taps as files"
    )


def run(args: Namespace) -> object:
    from tapsmith.rtl.firmware.retap import retap

    return retap(args.folder, args.link, args.output, overrides=arguments.overrides(args))
