"""Prerequisites that a developer's machine may lack, but CI's may not."""

import os

import pytest


def need(condition, reason):
    if not condition:
        if os.environ.get("EVENFLOW_REQUIRE_TOOLS") == "1":
            pytest.fail(reason, pytrace=False)
        pytest.skip(reason)
