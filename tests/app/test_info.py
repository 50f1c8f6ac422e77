import json

import pytest

from gatherflow.app.cli.info import print_info
from gatherflow.engine import DataError, FlowError
from tests.nodes.io.files import GATHERS, piped, saved, segy, su, text_block, usp


def facts(capsys, path, **options):
    print_info(path, options, as_json=True)
    printed = capsys.readouterr()
    return json.loads(printed.out), printed.err


@pytest.mark.parametrize("via", [saved, piped])
def test_the_facts_of_a_file_or_pipe(tmp_path, capsys, via):
    words = {**GATHERS, "delrt": 1005, "scaltime": -10, "sx": 1234, "scalco": [-100, 10, 0]}
    found, _ = facts(capsys, via(tmp_path, segy(order="<", words=words)))
    names = (
        "format",
        "byte_order",
        "records",
        "traces",
        "samples",
        "interval_ms",
        "first_sample_ms",
    )
    assert [found[name] for name in names] == ["segy", "little", 2, 6, 10, 4, 100.5]
    assert (found["headers"]["offset"], found["headers"]["sx"]) == ([100, 300], [12.34, 12340])


def test_a_file_that_read_refuses_for_its_axis_is_still_described(tmp_path, capsys):
    path = saved(tmp_path, su(words={"dt": 0, "delrt": [0, 8]}))
    found, warnings = facts(capsys, path)
    assert (found["interval_ms"], found["traces"]) == (None, 6)
    assert "--interval" in warnings
    assert "delay of 8 ms" in warnings
    assert facts(capsys, path, interval="2")[0]["interval_ms"] == 2


def test_the_summary_in_words_cannot_drive_a_terminal(tmp_path, capsys):
    print_info(saved(tmp_path, usp(history=[b"\x1b[2Jhello"])), {}, as_json=False)
    printed = capsys.readouterr().out
    assert "10, every 4 ms, from 0 to 36 ms" in printed
    assert " [2Jhello" in printed


def test_text_with_line_feeds_is_shown_by_line(tmp_path, capsys):
    text = text_block("C1 ONE\r\nC2 TWO\r\n", codec="ascii")
    assert facts(capsys, saved(tmp_path, segy(text=text)))[0]["text"] == ["C1 ONE", "C2 TWO"]


def test_built_in_data(capsys):
    assert facts(capsys, "demo:velocity")[0]["kind"] == "RMS velocity"


def test_missing_and_damaged_files(tmp_path):
    with pytest.raises(FlowError, match="does not exist"):
        print_info(str(tmp_path / "none"), {}, as_json=False)
    with pytest.raises(DataError, match="cut short"):
        print_info(saved(tmp_path, su()[:-1]), {}, as_json=False)
