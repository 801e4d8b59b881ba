"""Hypothesis runs the same examples every time, unless HYPOTHESIS_PROFILE=deep asks for more."""

import os

from hypothesis import HealthCheck, settings

pytest_plugins = ["pytester"]

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.register_profile(
    "deep", settings.get_profile("seeded"), derandomize=False, max_examples=2000
)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "seeded"))

# The tests already run side by side. Those that are about workers ask for them.
os.environ.update(QUEUECHECK_WORKERS="1", OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
