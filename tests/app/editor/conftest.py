import gc

import pytest
from PySide6.QtCore import QCoreApplication, QEvent

from tests.app.editor.driver import Driver


@pytest.fixture(autouse=True, scope="module")
def _collect_garbage_on_this_thread():
    """As the editor does: Qt objects collected on a worker thread can deadlock with this one."""
    gc.disable()
    yield
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()
    gc.enable()


@pytest.fixture
def editor(qtbot, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    driver = Driver(qtbot, monkeypatch, tmp_path)
    yield driver
    driver.close()
