import pytest

from gatherflow.engine import REQUIRED, FlowError, Program, parameter


class Sample(Program):
    """One line.

    More.
    """

    name = "sample"
    angle: float = parameter(45.0, "Angle.", flag="ae", minimum=0, maximum=90)
    count: int | None = parameter(None, "Count.", above=0)
    mode: int = parameter(1, "Mode.", flag="md", choices={0: "", 1: "", 2: ""})
    place: str = parameter("top", "Place.", choices={"top": "", "mid": ""}, switches={"cen": "mid"})
    quick: bool = parameter(False, "Quick.", flag="S")
    slow: bool = parameter(False, "Slow.", flag="s")
    pair: tuple[float, float] | None = parameter(None, "Pair.")
    points: tuple[tuple[float, float], ...] = parameter((), "Points.")
    words: tuple[str, ...] = parameter((), "Words.")
    cards: str | None = parameter(None, "Cards.", file="read")


@pytest.mark.parametrize(
    ("given", "name", "value"),
    [
        ({"ae": "35"}, "angle", 35.0),
        ({"ANGLE": ".5"}, "angle", 0.5),
        ({"count": ""}, "count", None),
        ({"count": 3.0}, "count", 3),
        ({"md": "2"}, "mode", 2),
        ({"md": 0}, "mode", 0),
        ({"place": "MID"}, "place", "mid"),
        ({"cen": True}, "place", "mid"),
        ({"cen": False}, "place", "top"),
        ({"S": "1"}, "quick", True),
        ({"S": "1"}, "slow", False),
        ({"pair": "100, 500"}, "pair", (100.0, 500.0)),
        ({"points": "1,2;3,4"}, "points", ((1.0, 2.0), (3.0, 4.0))),
        ({"points": ["1,2", [3, 4]]}, "points", ((1.0, 2.0), (3.0, 4.0))),
        ({"words": "rm a, b"}, "words", ("rm a, b",)),
        ({"words": ["head", 3]}, "words", ("head", "3")),
    ],
)
def test_values_as_typed(given, name, value):
    assert Sample(**given).values[name] == value


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"ae": 91}, r"angle \(-ae\) is '91', but must be a number \(0 to 90\)"),
        ({"ae": "nan"}, "must be a number"),
        ({"ae": "1,5"}, "must be a number"),
        ({"ae": True}, "must be a number"),
        ({"count": 1.5}, r"whole number \(above 0\)"),
        ({"count": 10**30}, "whole number"),
        ({"md": 4}, "one of 0, 1, 2"),
        ({"pair": "1"}, "2 values"),
        ({"ae": 10, "angle": 20}, "angle is given twice"),
        ({"cen": True, "place": "top"}, "place is given twice"),
        ({"angel": 1}, "Did you mean 'angle'"),
    ],
)
def test_wrong_values_are_refused(given, message):
    with pytest.raises(FlowError, match=message):
        Sample(**given)


def test_a_required_value_must_be_given():
    class Needy(Program):
        path: str = parameter(REQUIRED, "The file.")

    with pytest.raises(FlowError, match="path is required"):
        Needy()


def test_history_has_what_differs_from_the_defaults_and_no_folders():
    sample = Sample(ae=45, md=2, S=True, points=[[1, 2.5], [3, 4]], cards="/a/my deck")
    assert sample.history_line() == (
        "sample --mode=2 --quick --points=1,2.5 --points=3,4 '--cards=my deck'"
    )
    assert (Sample.summary(), Sample.details()) == ("One line.", "More.")
