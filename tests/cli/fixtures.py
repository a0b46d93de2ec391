import pytest


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    """Each test works in an empty folder, and so has a history of its own."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FLOWSYNTH_DB", raising=False)
