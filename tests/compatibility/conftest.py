import shutil

import pytest
from support.surface import STORED


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """Work in a copy of the version-1 files."""
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "v1"))
