import os
import subprocess
import sys

from tests.app.editor.driver import SMALL_FLOW

# Python 3.12 and later have no distutils, unless setuptools happens to be installed.
RUN_THEN_CLOSE = """
import sys
from pathlib import Path
sys.modules["distutils"] = None
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication
from gatherflow.app.editor.launch import open_editor

application = QApplication([])
timer = QTimer(interval=50)
quit_soon = lambda: QTimer.singleShot(200, application.quit)
timer.timeout.connect(lambda: Path("mine.sgy").exists() and quit_soon())
timer.start()
sys.exit(open_editor(Path("line.flow"), {"name": "mine"}, run=True))
"""


def test_the_editor_starts_without_distutils_runs_a_flow_and_ends_cleanly(tmp_path):
    flow = SMALL_FLOW.replace("out.sgy", "${name}.sgy").replace("[vars]", '[vars]\nname = "out"')
    (tmp_path / "line.flow").write_text(flow)
    result = subprocess.run(
        [sys.executable, "-c", RUN_THEN_CLOSE],
        cwd=tmp_path,
        env=os.environ | {"XDG_CONFIG_HOME": str(tmp_path / "config"), "HOME": str(tmp_path)},
        capture_output=True,
        text=True,
        timeout=200,
    )
    assert result.returncode == 0, result.stderr
    assert "Traceback" not in result.stderr
    assert (tmp_path / "mine.sgy").stat().st_size > 3600
