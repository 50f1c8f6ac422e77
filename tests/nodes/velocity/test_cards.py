"""apkr's card deck and pick files."""

import numpy as np
import pytest

from gatherflow.engine import FlowError
from gatherflow.nodes.velocity.apkr import Apkr
from tests.support import run_program, traces

DECK = """\
FORMAT      FIRSTREC   LASTREC   REC INC    RECMIX
                   2                   3         2
SMOOTH      ERR BIAS  PEAKPOWR    CUTOFF TIMSMOOTH  TIMSMEXP RECSMOOTH
                 .20       1.8                .005        1.        0.
PATHS          PATH1     PATH2     PATH3     PATH4
                   1         1         0         0
CONTROL      P1STREC  PLASTREC   PRECINC TOLERANCE
                   3                             2
VELOCITIES  # OF VEL   BEG VEL   VEL INC
                  40      1500        25
VGUIDE          TIME  VELOCITY
                   0      1500
                2000      2400
"""
VALUES = {
    "firstrec": 2, "lastrec": None, "recinc": 3, "recmix": 2,
    "errbias": 0.2, "peakpowr": 1.8, "cutoff": 0, "timsmooth": 0.005, "timsmexp": 1, "recsmooth": 0,
    "path1": True, "path2": True, "path3": False, "path4": False,
    "p1strec": 3, "plastrec": None, "precinc": 1, "tolerance": 2,
    "nvel": 40, "begvel": 1500, "velinc": 25, "vguide": ((0, 1500), (2000, 2400)),
}  # fmt: skip


def values_of(**params):
    found = Apkr(**params).with_decks().values
    return {name: found[name] for name in VALUES}


@pytest.mark.parametrize(
    "deck",
    [
        DECK,
        DECK.lower(),
        DECK.replace("\n", "\r\n\r\n"),
        "".join(f"     {line}\n" for line in DECK.splitlines()),
        DECK.replace("                  40      1500        25", "40 1500\t25"),
        DECK.replace("                   2                   3", "\t\t   2\t\t       3"),
        f'-apkr.crd"\\\n{DECK}"\n',
    ],
    ids=["clean", "lower case", "windows", "indented", "out of column", "tabs", "from a script"],
)
def test_a_deck_is_read_however_it_was_typed(deck, tmp_path):
    (tmp_path / "deck").write_text(deck, "utf-16", newline="")
    assert values_of(deck=deck) == values_of(cards=str(tmp_path / "deck")) == VALUES


def test_an_option_overrules_the_deck():
    assert values_of(deck=DECK, peakpowr=3) == VALUES | {"peakpowr": 3}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1.8", "1.B", "line 4, column 28"),
        (" 1.8", "-1.8", "line 4, column 27"),
        ("PATHS", "PAHTS", "line 5, column 1.*PATHS"),
        ("2000", "   0", "line 13, column 20.*increase"),
        ("        25\n", "        25 7\n", "line 10, column 42"),
    ],
)
def test_a_bad_field_is_refused_with_its_line_and_column(old, new, message):
    with pytest.raises(FlowError, match=message):
        values_of(deck=DECK.replace(old, new))


def picked(folder, text):
    (folder / "picks").write_text(text, newline="")
    panels = traces(np.ones((2, 30, 101)))
    return run_program("apkr", panels, P=str(folder / "picks")).samples[1, [25, 75]]


@pytest.mark.parametrize(
    "text",
    [
        "2 5 100\n2 12.5 300\n",
        "\ufeffRecord;Trace;Time (ms)\r\n2;5;100\r\n2;12,5;300\r\n",
        "time (s),trace,record\n0.1,5,2\n0.3,12.5,2\n",
        "record,trace,time,note\n2,5,100,top of the salt, we think\n2,12.5,300,checked\n",
        "Units 1.0 1.0 4.0 2 30 101 Offset 0.0 0.0 0.0 Count 1 2\n"
        "Segment = 1 Name top color = 0 picks = 2\n2.0 5.0 100.0\n2.0 12.5 300.0\n",
    ],
    ids=["plain", "spreadsheet", "seconds", "remarks", "xsd"],
)
def test_pick_files(tmp_path, text):
    np.testing.assert_allclose(picked(tmp_path, text), [5, 12.5], atol=1e-5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 5 100\n2 x 300\n", "line 2, column 3"),
        ("2 5 100\n2 6\n", "line 2, column 4"),
        ("2 5 100\n2 6 9000\n", "line 2, column 5"),
        ("2 5 0.1\n2 6 0.3\n", "look like seconds"),
    ],
)
def test_a_bad_pick_is_refused_with_its_line_and_column(tmp_path, text, message):
    with pytest.raises(FlowError, match=message):
        picked(tmp_path, text)
