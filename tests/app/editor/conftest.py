import pytest

from tests.app.editor.driver import Driver


@pytest.fixture
def editor(qtbot, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    driver = Driver(qtbot, monkeypatch, tmp_path)
    yield driver
    driver.close()
