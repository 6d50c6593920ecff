"""Write report.html again, with the latest results of `verify` and `synth`."""

from argparse import ArgumentParser, Namespace

from tapsmith.cli import arguments


def add_arguments(parser: ArgumentParser) -> None:
    arguments.add_folder(parser)


def run(args: Namespace) -> object:
    from tapsmith.sim.report.page import report

    return report(args.folder)
