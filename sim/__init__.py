"""Evidence: the cocotb bench, Monte-Carlo runs, sweeps and reports."""
