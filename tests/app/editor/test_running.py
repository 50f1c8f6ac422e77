import threading

import pytest
from PySide6.QtTest import QTest

from gatherflow.engine import DataError, Port, Program, Transform
from gatherflow.nodes import PROGRAMS
from tests.app.editor.driver import LEFT, NO_KEY, SMALL_FLOW

COMMAND_FLOW = SMALL_FLOW.replace('program = "gain"', 'program = "command"').replace(
    "tpow = 1", 'args = ["tee", "copy of.su"]'
)


@pytest.fixture
def failing(monkeypatch):
    """A flow whose middle node raises a given error some way into the data."""

    def make(error):
        class Fragile(Program):
            name = "fragile"
            inputs = (Port(0, "data"),)
            outputs = (Port(1, "data"),)

            def plan(self, setup):
                def compute(batch):
                    if batch[0].first > 20:
                        raise error
                    setup.warn("This will end badly.")
                    return {1: batch[0]}

                return Transform({1: setup.inputs[0]}, compute)

        monkeypatch.setitem(PROGRAMS._extra, "fragile", Fragile)
        return SMALL_FLOW.replace('m = "gain"', 'm = "fragile"').replace("tpow = 1", "")

    return make


def files_in(folder):
    return {path.name for path in folder.iterdir()} - {"settings", "line.flow"}


def written(editor):
    progress = editor.window.runner.record.progress
    return progress["save"].records if progress else 0


def step(editor, qtbot):
    before = written(editor)
    editor.press("F7")
    qtbot.waitUntil(lambda: written(editor) > before, timeout=200_000)


def test_step_pause_resume_and_stop(editor, qtbot, tmp_path):
    editor.open()
    step(editor, qtbot)
    first = written(editor)
    qtbot.wait(200)
    assert written(editor) == first < 100
    assert (editor.window.runner.state, editor.state("save")) == ("paused", "running")
    assert editor.canvas.cards["save"].status.fraction == first / 100
    step(editor, qtbot)
    editor.press("Shift+F5")
    editor.wait_for_end()
    assert "Stopped" in editor.log
    assert not files_in(tmp_path)

    editor.window.run()
    editor.window.menus.actions["pause"].trigger()
    qtbot.wait(200)
    assert written(editor) < 100
    editor.run()
    assert (written(editor), files_in(tmp_path)) == (100, {"out.sgy"})


def test_an_edit_puts_only_the_nodes_downstream_out_of_date(editor):
    editor.open()
    editor.run()
    editor.click(editor.node("gain"))
    editor.fill("tpow", "2")
    assert list(map(editor.state, editor.flow.nodes)) == ["done", "out of date", "out of date"]
    editor.press("Ctrl+Z")
    assert list(map(editor.state, editor.flow.nodes)) == ["done"] * 3


@pytest.mark.parametrize(
    ("error", "message"),
    [(DataError("Record 22 is bad."), "gain: Record 22 is bad."), (KeyError(7), "KeyError")],
)
def test_a_failing_node_is_marked_and_its_message_selects_it(
    editor, failing, tmp_path, error, message
):
    editor.open(failing(error))
    before = editor.flow
    editor.run()
    assert message in editor.log
    assert "gain: This will end badly." in editor.log
    assert (editor.state("gain"), editor.flow, files_in(tmp_path)) == ("failed", before, set())

    log = editor.window.log
    last = log.visualItemRect(log.item(log.count() - 1))
    QTest.mouseClick(log.viewport(), LEFT, NO_KEY, last.center())
    assert editor.canvas.selection() == ["gain"]
    assert message.removeprefix("gain: ") in editor.window.inspector.problem.text()


def test_a_missing_file_is_pointed_at_and_found_when_it_comes(editor, tmp_path):
    editor.open()
    editor.run()
    editor.open(SMALL_FLOW.replace("demo:gathers", "late.sgy"))
    editor.run()
    assert "late.sgy does not exist" in editor.log
    assert editor.field("path").input.widget.hasFocus()
    (tmp_path / "out.sgy").rename(tmp_path / "late.sgy")
    editor.run()
    assert editor.state("save") == "done"


def test_it_asks_before_overwriting_only_what_this_flow_did_not_write(editor, tmp_path):
    output = tmp_path / "out.sgy"
    output.write_text("precious")
    editor.open()
    editor.run()
    assert str(output) in editor.questions.pop()
    assert output.read_text() == "precious"

    editor.answers.append("Overwrite")
    editor.run()
    editor.questions.clear()
    editor.open()
    editor.run()
    assert (editor.questions, editor.state("save")) == ([], "done")

    editor.open(name="other.flow")
    editor.run()
    assert editor.questions.pop()
    editor.open()
    output.write_text("precious again")
    editor.run()
    assert editor.questions.pop()
    assert output.read_text() == "precious again"


def test_a_command_runs_only_after_it_is_shown_and_agreed_to(editor, tmp_path):
    editor.open(COMMAND_FLOW)
    editor.double_click(editor.output("gain"))
    editor.run()
    assert "tee 'copy of.su'" in editor.questions.pop()
    assert not files_in(tmp_path)

    editor.answers.append("Run them")
    editor.run()
    assert files_in(tmp_path) == {"copy of.su", "out.sgy"}
    editor.run()
    assert len(editor.questions) == 1

    editor.open(COMMAND_FLOW.replace("copy of", "other"))
    editor.run()
    assert "tee other.su" in editor.questions[-1]
    assert "other.su" not in files_in(tmp_path)


@pytest.mark.parametrize(
    ("flow", "message"),
    [
        (SMALL_FLOW.replace("out.sgy", "-"), "Choose a file to write"),
        (SMALL_FLOW[: SMALL_FLOW.index("[node.save]")], "add a write node or a view"),
    ],
)
def test_a_flow_with_nowhere_to_go_says_so(editor, flow, message):
    editor.open(flow)
    editor.press("F5")
    assert message in editor.log
    assert editor.window.runner.state == "idle"


def test_closing_during_a_run_leaves_no_file_and_no_thread(editor, qtbot, tmp_path):
    threads = set(threading.enumerate())
    editor.open()
    step(editor, qtbot)
    assert files_in(tmp_path)
    editor.answers.append("Stop")
    assert editor.window.close()
    assert not files_in(tmp_path)
    qtbot.waitUntil(lambda: set(threading.enumerate()) <= threads)
