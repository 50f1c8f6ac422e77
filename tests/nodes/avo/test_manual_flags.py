"""Every flag of the USP manuals, typed as in a job script, changes the output.

The programs' own tests hold each change to its right value. -N, -O and -v are in every call.
"""

import numpy as np
import pytest

from gatherflow.app.cli.commands import dispatch
from gatherflow.engine import GatherflowError
from tests.nodes.avo import reference as ref
from tests.nodes.avo.reference import OFFSETS, RMS, TIMES
from tests.support import run_program

TDFN = "9TDFN   0 18001200 2600".ljust(75) + "    1\n"
HANDVEL = "HANDVEL 1\n0 1800 1200 2600\nHANDVEL 20\n0 2400 1200 3300\n"

FITTING = ["-rs2", "-re2", "-as10", "-ae30", "-md0", "-md2", "-md3", "-Nangles.su | -at"]
EFFECTS = {
    "angst": [
        *FITTING[:-1],
        *["-DAcards", "-ai9", "-ai-1", "-ws400", "-we800", "-em1", "-sm", "-sm1", "-saf.2"],
        *["-iord5", "-BC", "-S", "-exp.5", "-exp-1", "-inorm1", "-D", "-ae2 -ai.5 | -dead"],
        *["-vhandvel | -cdp", "-vhandvel | -srcpnt"],
    ],
    "attsel": [
        *FITTING,
        *["-Sshear.su", "-c0", "-c.3", "-E", "-Nfeet.sgy | -M", "-D", "-rc20", "-sa", "-abc2"],
        "-psc2",
    ],
    "modsel": [
        *FITTING,
        *["-rj1", "-rj2", "-rj3", "-rj4", "-rj1 | -t1.9", "-rj2 | -t2.9", "-rj4 | -rsqm.1", "-sre"],
    ],
}
"""A flag, after any others that it needs and a bar."""


@pytest.fixture
def job(tmp_path, monkeypatch, through_file):
    monkeypatch.chdir(tmp_path)
    by_gather = {"cdp": [11, 12, 13], "ep": [5, 6, 7], "sx": [100, 200, 300]}
    words = {word: np.repeat(values, len(OFFSETS)) for word, values in by_gather.items()}
    blocky = ref.rms_of(np.repeat([1900.0, 2300, 2700], 100), TIMES)
    inputs = ref.line(ref.noise(3), blocky, RMS, RMS * 1.1, words=words)
    through_file(inputs[0], "gathers.su")
    through_file(inputs[3], "velocity.su")
    through_file(ref.line(ref.noise(3), offsets=np.arange(25))[0], "angles.su")
    through_file(ref.line(ref.noise(3), length_unit="ft")[0], "feet.sgy")
    through_file(ref.functions(RMS / 2), "shear.su")
    for name, text in [("cards", "9ANGL    0   12\n"), ("handvel", HANDVEL), ("tdfn", TDFN)]:
        (tmp_path / name).write_text(text)

    def run(name, flags=""):
        files = [word for word in ("-Ngathers.su", "-vvelocity.su") if word[:2] not in flags]
        assert dispatch([name, *files, "-Oout.su", *flags.split()]) == 0
        return (tmp_path / "out.su").read_bytes()

    return run


@pytest.mark.parametrize("name", EFFECTS)
def test_each_flag_changes_the_output(job, name):
    plain = job(name)
    for effect in EFFECTS[name]:
        others, _, flag = effect.rpartition("|")
        before = job(name, others) if others else plain
        assert job(name, f"{others} {flag}") != before, effect


def test_flags_at_their_defaults_change_nothing(job):
    for name, flags in [
        ("angst", "-as0 -ae45 -ai5 -ws0 -md1 -em0 -sm 0 -iord0 -exp1 -inorm0"),
        ("attsel", "-as 0 -ae 45 -c .25 -M -md 1 -rc 3"),
    ]:
        assert job(name, flags) == job(name)
    assert job("modsel", "-rj3 -t1.5 -t2.5") == job("modsel", "-rj3")
    assert job("modsel", "-rj4 -rsqm.6") == job("modsel", "-rj4")


def test_the_angle_field_goes_out_and_comes_back(job):
    traced = job("angst", "-md2 -Afield.su")
    assert run_program("read", path="field.su").samples.max() == 90
    assert job("angst", "-vfield.su -ANGLES") == traced != job("angst")


def test_card_flags_name_the_format(job):
    assert job("angst", "-vtdfn -tdfn -re1") == job("angst", "-vhandvel -disco -re1")
    for flags in ("-vhandvel -tdfn", "-vtdfn -disco", "-vhandvel -disco -D"):
        with pytest.raises(GatherflowError):
            job("angst", flags)


@pytest.mark.parametrize("flag", ["-?", "-h", "-H"])
@pytest.mark.parametrize(
    ("name", "text"), [("angst", "-ANGLES"), ("attsel", "7  dG/G"), ("modsel", "B0, B1, B2")]
)
def test_help_lists_flags_and_traces(capsys, name, text, flag):
    assert dispatch([name, flag]) == 0
    assert text in capsys.readouterr().out
