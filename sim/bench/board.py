"""A stand-in for a board: the self-test in Verilator, behind a serial port."""

import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tapsmith.fpga.bitstream import selftest_sources, top_of
from tapsmith.fpga.selftest.plan import SelfTestPlan
from tapsmith.model.common.scratch import scratch_folder
from tapsmith.model.selftest.registers import BAUD
from tapsmith.sim.bench.simulators import Verilator, choose_simulator


@contextmanager
def simulated_board(folder: Path, plan: SelfTestPlan) -> Iterator[str]:
    """The name of a terminal that is the UART of the Verilog in `folder`, at its true bit rate."""
    import tty  # only where there are terminals

    choose_simulator(Verilator.name)
    sources = selftest_sources(folder, plan)
    with scratch_folder() as scratch:
        simulator = Verilator(scratch, sources, top_of(plan.emulation.design))
        command = simulator.build_program(Path(__file__).with_name("uart.cpp"))
        ours, theirs = os.openpty()
        tty.setraw(theirs)
        with subprocess.Popen(
            [*command, str(plan.clock_hz / BAUD)], cwd=scratch, stdin=ours, stdout=ours
        ) as process:
            try:
                yield os.ttyname(theirs)
            finally:
                process.kill()
                os.close(ours)
                os.close(theirs)
