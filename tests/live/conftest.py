from contextlib import ExitStack

import pytest


@pytest.fixture
def stack():
    """Ends what a test has started, however the test ends."""
    with ExitStack() as started:
        yield started
