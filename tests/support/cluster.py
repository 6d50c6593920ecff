"""A real Dask scheduler and workers on loopback."""

import subprocess
import sys
from contextlib import contextmanager

import pytest


@contextmanager
def cluster(folder, workers=2):
    """The scheduler's address, a client, and the workers' processes."""
    distributed = pytest.importorskip("distributed")
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": folder}
    options = ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
    with (
        distributed.LocalCluster(
            n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as scheduler,
        distributed.Client(scheduler, set_as_default=False) as client,
    ):
        command = [sys.executable, "-m", "dask", "worker", scheduler.scheduler_address, *options]
        processes = [subprocess.Popen(command, **quiet) for _ in range(workers)]
        try:
            client.wait_for_workers(workers, timeout=120)
            yield scheduler.scheduler_address, client, processes
        finally:
            for process in processes:
                process.kill()
                process.wait()
