import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def corpus():
    """The folder of public data sets, which their licences keep out of this repository."""
    folder = os.environ.get("EVENFLOW_CORPUS")
    if not folder:
        pytest.skip("EVENFLOW_CORPUS does not name the folder of public data")
    return Path(folder)
