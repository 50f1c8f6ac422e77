"""Split runs, on real scheduler and worker processes on loopback."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import psutil
import pytest

from tests.support import ROOT, SCRIPTS, gatherflow

QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
LOOPBACK = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]


def until(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return found


def start(stack, command, **options):
    child = stack.enter_context(subprocess.Popen([*map(str, command)], **options))
    stack.callback(child.kill)
    return child


def start_scheduler(stack, folder):
    note = folder / "scheduler.json"
    command = [SCRIPTS / "dask", "scheduler", "--port=0", f"--scheduler-file={note}", *LOOPBACK]
    start(stack, command, **QUIET)
    until(lambda: note.exists() and note.read_text().rstrip().endswith("}"))
    return json.loads(note.read_text())["address"]


def start_worker(stack, address):
    command = [SCRIPTS / "dask", "worker", address, "--nthreads=1", "--no-nanny", *LOOPBACK]
    return start(stack, command, cwd="/", **QUIET)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with ExitStack() as stack:
        address = start_scheduler(stack, tmp_path_factory.mktemp("dask"))
        for _ in range(2):
            start_worker(stack, address)
        yield address


@pytest.fixture
def stack():
    with ExitStack() as children:
        yield children


def main_flow(data, out, *more):
    return ["run", ROOT / "flows" / "avo.flow", f"--set=data={data}", f"--set=out={out}", *more]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def finished_ranges(out):
    return {path: path.stat().st_mtime_ns for path in out.glob(".*.ranges/*/*.done")}


@pytest.fixture(scope="module")
def expected(line, tmp_path_factory):
    out = tmp_path_factory.mktemp("one-machine")
    gatherflow(*main_flow(line, out))
    return contents(out)


def test_the_main_flow_gives_the_same_files(cluster, line, expected, tmp_path):
    options = [f"--cluster={cluster}", "--range-records=5", "--report=run.json"]
    gatherflow(*main_flow(os.path.relpath(line, tmp_path), "out", *options), cwd=tmp_path)
    assert contents(tmp_path / "out") == expected
    report = json.loads((tmp_path / "run.json").read_text())
    assert report["ranges"] == {"total": 5, "reused": 0, "computed": 5}


def test_the_q_flow_gives_the_same_files(cluster, tmp_path):
    flow = ROOT / "flows" / "q.flow"
    gatherflow("run", flow, "--set=out=one", cwd=tmp_path)
    gatherflow("run", flow, "--set=out=many", f"--cluster={cluster}", cwd=tmp_path)
    assert contents(tmp_path / "many") == contents(tmp_path / "one") != {}


def test_a_local_cluster_listens_on_loopback_only(stack, line, expected, tmp_path):
    options = main_flow(line, tmp_path, "--cluster=local", "--workers=2", "--range-records=2")
    client = start(stack, [SCRIPTS / "gatherflow", *options], stderr=subprocess.PIPE)
    until(lambda: finished_ranges(tmp_path))
    family = [psutil.Process(client.pid), *psutil.Process(client.pid).children(recursive=True)]
    listening = {
        connection.laddr.ip
        for process in family
        for connection in process.net_connections()
        if connection.status == "LISTEN"
    }
    assert listening == {"127.0.0.1"}
    assert client.wait(120) == 0, client.stderr.read()
    assert b"distributed" not in client.stderr.read()
    assert contents(tmp_path) == expected


def test_a_killed_worker_changes_nothing(stack, line, expected, tmp_path):
    address, out = start_scheduler(stack, tmp_path), tmp_path / "out"
    doomed = start_worker(stack, address)
    options = main_flow(line, out, f"--cluster={address}", "--range-records=2")
    client = start(stack, [SCRIPTS / "gatherflow", *options])
    until(lambda: finished_ranges(out))
    doomed.kill()
    assert len(finished_ranges(out)) < 12
    start_worker(stack, address)
    assert client.wait(120) == 0
    assert contents(out) == expected


@pytest.mark.parametrize("on_cluster", [True, False])
def test_a_killed_client_resumes_with_the_unfinished_ranges(
    cluster, stack, line, expected, tmp_path, on_cluster
):
    data, out = tmp_path / "data.sgy", tmp_path / "out"
    data.write_bytes(line.read_bytes())
    way = f"--cluster={cluster}" if on_cluster else "--resume"
    options = main_flow(data, out, way, "--range-records=1")
    client = start(stack, [SCRIPTS / "gatherflow", *options])
    until(lambda: len(finished_ranges(out)) >= 3)
    client.kill()
    kept = len(finished_ranges(out))
    assert not list(out.glob("*.sgy"))

    refusal = gatherflow(*options, "--resume", "--set=tpow=1", status=2).stderr
    assert "the flow has changed at node 'gain'" in refusal
    stamp = data.stat()
    os.utime(data, (0, 0))
    assert "data.sgy has changed" in gatherflow(*options, "--resume", status=2).stderr
    os.utime(data, ns=(stamp.st_atime_ns, stamp.st_mtime_ns))

    gatherflow(*options, "--resume", f"--report={tmp_path / 'run.json'}")
    ranges = json.loads((tmp_path / "run.json").read_text())["ranges"]
    assert kept <= ranges["reused"] == 24 - ranges["computed"] < 24
    assert contents(out) == expected


def test_a_worker_that_cannot_see_the_input(stack, line, tmp_path):
    address, data = start_scheduler(stack, tmp_path), tmp_path / "data.sgy"
    data.write_bytes(line.read_bytes())
    options = main_flow(data, tmp_path / "out", f"--cluster={address}")
    client = start(stack, [SCRIPTS / "gatherflow", *options], stderr=subprocess.PIPE, text=True)
    until(lambda: "no workers" in client.stderr.readline())
    data.unlink()
    start_worker(stack, address)
    assert client.wait(120) == 1
    assert f"cannot see the input {data}" in client.stderr.read()
    assert not (tmp_path / "out").exists()


def test_an_unreachable_scheduler(line, tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        result = gatherflow(*main_flow(line, tmp_path / "out", f"--cluster={address}"), status=1)
    assert f"No Dask scheduler answered at {address}" in result.stderr
    assert os.listdir(tmp_path) == []


def test_a_missing_extra(line, tmp_path):
    script = (
        "import sys; sys.modules['distributed'] = None\n"
        "from gatherflow.app.cli.main import main; main()"
    )
    command = [sys.executable, "-c", script, *main_flow(line, tmp_path, "--cluster=local")]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 2
    assert "[cluster]" in result.stderr


@pytest.mark.parametrize(
    ("source", "middle", "target", "words"),
    [
        ("-", "gain", "o.su", ["node 'a'", "pipe"]),
        ("demo:gathers", "sort", "o.su", ["node 'b'", "whole stream", "run of its own"]),
        ("demo:gathers", "gain", "-", ["node 'c'", "pipe"]),
    ],
)
def test_a_flow_that_cannot_be_split_is_refused(line, tmp_path, source, middle, target, words):
    (tmp_path / "a.flow").write_text(
        f'node.a = {{ program = "read", params = {{ path = "{source}" }} }}\n'
        f'node.b = {{ program = "{middle}", inputs = {{ 0 = "a" }} }}\n'
        f'node.c = {{ program = "write", inputs = {{ 0 = "b" }}, params.path = "{target}" }}'
    )
    result = gatherflow(
        "run", tmp_path / "a.flow", "--cluster=local", stdin=line.read_bytes(), status=2
    )
    assert all(word in result.stderr for word in words), result.stderr
