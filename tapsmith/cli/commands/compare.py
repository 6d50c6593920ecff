"""Design a link as every kind of equalizer, and with several numbers of taps."""

from argparse import ArgumentParser, Namespace

from tapsmith.cli import arguments


def add_arguments(parser: ArgumentParser) -> None:
    arguments.add_link(parser)


def run(args: Namespace) -> object:
    from tapsmith.sim.compare import compare

    return compare(arguments.link(args))
