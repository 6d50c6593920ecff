"""Write the Verilog for DIR/design.json into DIR/verilog."""

from argparse import ArgumentParser, Namespace

from tapsmith.cli import arguments


def add_arguments(parser: ArgumentParser) -> None:
    arguments.add_folder(parser)


def run(args: Namespace) -> object:
    from tapsmith.rtl.verilog import verilog

    return verilog(args.folder)
