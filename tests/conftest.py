import gc
import os

# Small matrices gain nothing from threads, and the tests already run on every core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("quick")


def pytest_collection_finish():
    """At its default pace, the garbage collector takes an eighth of the tests' time."""
    gc.freeze()
    gc.set_threshold(100_000)
