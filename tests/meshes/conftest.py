import pytest

from dkengine.meshes import reading, reading_process


@pytest.fixture
def in_this_process(monkeypatch):
    """Starting the reader's own process takes most of a small file's time."""
    monkeypatch.setattr(
        reading, "_in_own_process", lambda *arguments, seconds: reading_process.read(*arguments)
    )
