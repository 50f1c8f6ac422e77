import shlex

from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from gatherflow.nodes import PROGRAMS
from tests.app.editor.driver import LEFT, NO_KEY
from tests.support import gatherflow


def choose_from_menu(field, title):
    field.menu.aboutToShow.emit()
    next(action for action in field.menu.actions() if action.text() == title).trigger()


def test_every_program_has_a_field_for_each_parameter_and_help(editor):
    for program in PROGRAMS.all():
        editor.window.builder.add(program.name)
        assert list(editor.window.inspector.form.fields) == list(program.parameters)
        assert program.summary() in editor.window.inspector.help.toPlainText()
        assert editor.flow.nodes[program.name].params == {}
        editor.press("Ctrl+Z")


def test_bad_values_are_flagged_where_typed_and_kept(editor):
    path = editor.open()
    editor.click(editor.node("gain"))
    editor.fill("tpow", "99")
    editor.fill("scale", "1,5")
    assert "-10 to 10" in editor.field("tpow").note.text()
    assert "must be a number" in editor.field("scale").note.text()
    assert (editor.state("gain"), editor.state("save")) == ("problem", "waiting")
    editor.press("Ctrl+S")
    assert 'params = { tpow = "99", scale = "1,5" }' in path.read_text()

    editor.fill("scale", "")
    choose_from_menu(editor.field("tpow"), "Reset to default")
    assert editor.flow.nodes["gain"].params == {}
    assert editor.field("tpow").note.isHidden()


def test_typing_takes_effect_by_itself_and_is_undone_as_one(editor, qtbot):
    editor.open()
    editor.click(editor.node("gain"))
    box = editor.field("scale").input.widget
    QTest.mouseClick(box, LEFT)
    for keys, value in (("1.", 1), ("25", 1.25)):
        QTest.keyClicks(box, keys)
        qtbot.waitUntil(lambda value=value: editor.flow.nodes["gain"].params.get("scale") == value)
    editor.press("Up")
    assert editor.flow.nodes["gain"].params["scale"] == 1.26
    editor.press("Ctrl+Z")
    assert (box.text(), editor.document.is_modified) == ("", False)


def test_a_value_still_being_typed_is_saved(editor):
    path = editor.open()
    editor.click(editor.node("save"))
    QTest.mouseClick(editor.field("path").input.widget, LEFT)
    editor.press("Home")
    QTest.keyClicks(editor.focused(), "new_")
    editor.press("Ctrl+S")
    assert '"new_out.sgy"' in path.read_text()


def test_usp_flags_keep_their_spelling_and_switches_are_understood(editor):
    editor.open('[node.q]\nprogram = "qest"\nparams = { w = 200, L2 = true, oops = 1 }')
    editor.click(editor.node("q"))
    window = PROGRAMS.find("qest").find_parameter("w").name
    assert "least squares" in editor.field("fit").input.widget.currentText()
    assert "no parameter 'oops'" in editor.field("oops").note.text()
    editor.fill(window, "300")
    choose_from_menu(editor.field("oops"), "Remove")
    assert editor.flow.nodes["q"].params == {"w": 300, "L2": True}
    QTest.keyClick(editor.field("fit").input.widget, Qt.Key.Key_Up)
    assert editor.flow.nodes["q"].params == {"w": 300}


def test_a_tick_sets_and_unsets(editor):
    editor.type("attsel")
    for expected in ({"robust": True}, {}):
        box = editor.field("robust").input.widget
        QTest.mouseClick(box, LEFT, NO_KEY, QPoint(6, box.height() // 2))
        assert editor.flow.nodes["attsel"].params == expected


def test_a_value_becomes_a_variable_that_the_flow_page_edits(editor):
    editor.open()
    assert editor.field("data").note.text() == "or your own"
    editor.click(editor.node("gain"))
    choose_from_menu(editor.field("tpow"), "Make it a flow variable")
    assert editor.flow.nodes["gain"].params == {"tpow": "${tpow}"}
    editor.click(editor.blank())
    editor.fill("tpow", "2.5")
    assert editor.document.check.plan.programs["gain"].tpow == 2.5
    editor.fill("tpow", "25")
    assert "-10 to 10" in editor.field("tpow").note.text()


def test_the_file_chooser_sets_the_variable_behind_a_path(editor, tmp_path):
    editor.open()
    editor.click(editor.node("gathers"))
    editor.choose(tmp_path / "in" / "a.sgy")
    QTest.mouseClick(editor.field("path").browse, LEFT)
    assert editor.flow.variables == {"data": "in/a.sgy"}
    assert "does not exist" in editor.field("path").note.text()


def test_a_nodes_command_line_does_what_the_node_does(editor, tmp_path):
    editor.open()
    editor.run()
    from_editor = (tmp_path / "out.sgy").read_bytes()
    (tmp_path / "out.sgy").unlink()
    editor.click(editor.node("gain"))
    gatherflow(*shlex.split(editor.window.inspector.command.toPlainText())[1:])
    assert (tmp_path / "out.sgy").read_bytes() == from_editor


def test_a_name_that_is_taken_is_refused(editor):
    editor.open()
    editor.click(editor.node("gain"))
    editor.press("F2")
    editor.type("SAVE")
    assert "already" in editor.window.inspector.problem.text()
    assert not editor.document.is_modified
