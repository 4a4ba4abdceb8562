"""Where results go: files, devices, logs and pipes. And what `verify` and `range` take."""

import errno
import json
import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest
from support import SIX_POINT

import fastsubdiv as fs
from fastsubdiv.writing import atomic

GOOD = fs.check("chaikin").certificate
BAD = GOOD | {"bound": "1/100"}


def as_lines(*values):
    return "".join(json.dumps(value) + "\n" for value in values)


@pytest.fixture
def shell(tmp_path, monkeypatch):
    """Run the command line in a process of its own, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)

    def run(line, **streams):
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
        command = [sys.executable, "-m", "fastsubdiv", *line.split()]
        return subprocess.run(command, text=True, timeout=300, **streams)

    return run


@pytest.fixture
def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


@pytest.mark.parametrize(
    "line", ["--help", "schemes", "check chaikin", "check chaikin --certificate /dev/stdout"]
)
def test_a_closed_pipe_is_quiet(shell, closed_pipe, line):
    done = shell(line, stdout=closed_pipe)
    assert (done.returncode, done.stderr) == (141, "")


def test_files_are_saved_though_nobody_reads(shell, closed_pipe):
    both = {"stdout": closed_pipe, "stderr": closed_pipe}
    line = "sweep four-point --param w=0:1:9 --json --progress --save s.npz --plot p.png"
    assert shell(line, **both).returncode == 141
    assert fs.load("s.npz").shape == (9,) and Path("p.png").stat().st_size
    Path("m.csv").write_text("a,1,1\nb,1/2,oops,1/2\nc,1/2,1,1/2\n")
    assert shell("check --file m.csv --certificate c.jsonl", **both).returncode == 141
    assert Path("c.jsonl").read_text().count("\n") == 2
    assert shell("check oops", **both).returncode == 2


@pytest.mark.parametrize(("last", "status"), [(GOOD, 141), (BAD, 1)])
def test_a_closed_pipe_neither_makes_nor_hides_a_rejection(shell, closed_pipe, last, status):
    Path("c.jsonl").write_text(as_lines(GOOD, GOOD, last))
    done = shell("verify c.jsonl", stdout=closed_pipe)
    assert (done.returncode, done.stderr) == (status, "")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
def test_a_file_that_fails_late_costs_nothing_else(shell, command):
    with open("/dev/full", "w") as full:
        done = shell("check chaikin --certificate c.json", stdout=full)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1) and fs.verify("c.json")
    Path("s.csv").symlink_to("/dev/full")
    line = "sweep four-point --param w=0:1:9 --save s.csv --plot p.png"
    status, out, err = command(*line.split())
    assert status == 2 and "converges" in out and "s.csv" in err and Path("p.png").exists()


@pytest.mark.parametrize("place", ["absent/x", "file/x", "folder", "dangling", "loop", "x" * 300])
@pytest.mark.parametrize(
    ("line", "ending"),
    [
        ("sweep oops( --param w=0 --save", ".npz"),
        ("sweep oops( --param w=0 --plot", ".png"),
        ("plot oops( -o", ".png"),
        ("check oops( --certificate", ""),
        ("smoothness oops( --certificate", ""),
    ],
)
def test_a_bad_place_is_found_before_the_input_is_read(command, line, ending, place):
    Path("file").touch()
    Path("folder" + ending).mkdir()
    Path("dangling" + ending).symlink_to("absent/x")
    Path("loop" + ending).symlink_to("loop" + ending)
    status, out, err = command(*line.split(), place + ending)
    assert (status, out, err.count("\n")) == (2, "", 1) and "cannot write" in err


def test_so_are_a_full_disk_and_a_stream_for_reading(command, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    Path("input").write_text("kept")
    with open("input") as file:
        _, _, err = command("check", "oops", "--certificate", f"/dev/fd/{file.fileno()}")
    assert "cannot write" in err and Path("input").read_text() == "kept"
    monkeypatch.setattr(Path, "write_bytes", refuse)
    assert "No space" in command("check", "oops", "--certificate", "c.json")[2]


def test_a_bad_out_folder_is_named_by_its_flag(command):
    Path("file").touch()
    sweep = ["sweep", "four-point", "--param", "w=0"]
    assert "--out must be a folder" in command(*sweep, "--out", "file")[2]
    assert command(*sweep, "--out", "file/x")[:2] == (2, "")
    assert "error: --chunk-size must" in command(*sweep, "--chunk-size", "0")[2]


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o755])
def test_replacing_a_file_keeps_its_mode_and_its_links(tmp_path, mode):
    target, link = tmp_path / "target", tmp_path / "link"
    target.write_text("old")
    target.chmod(mode)
    link.symlink_to("target")
    with atomic(link) as file:
        assert stat.S_IMODE(os.fstat(file.fileno()).st_mode) == mode
        file.write(b"new")
    assert link.is_symlink() and target.read_text() == "new"
    assert stat.S_IMODE(target.stat().st_mode) == mode and len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize(
    ("place", "stream", "mode"),
    [
        ("/dev/stdout", "stdout", "a"),
        ("/dev/stdout", "stdout", "w"),
        ("/dev/stderr", "stderr", "a"),
        ("log.txt", "stdout", "a"),
    ],
)
def test_a_log_is_added_to(shell, place, stream, mode):
    with open("log.txt", mode) as log:
        print("before", file=log, flush=True)
        assert shell(f"check chaikin --json --certificate {place}", **{stream: log}).returncode == 0
        print("after", file=log)
    first, *lines, last = Path("log.txt").read_text().splitlines()
    assert (first, last, len(lines)) == ("before", "after", 2 if stream == "stdout" else 1)
    assert fs.verify("\n".join(lines))


@pytest.mark.parametrize("folder", ["/dev/fd", "/proc/self/fd", "/proc/thread-self/fd"])
def test_any_open_descriptor_is_added_to(tmp_path, folder):
    if not Path(folder).exists():
        pytest.skip(f"there is no {folder}")
    (log := tmp_path / "log").write_text("before ")
    with open(log, "a") as stream:
        (tmp_path / "link").symlink_to(f"{folder}/{stream.fileno()}")
        with atomic(tmp_path / "link") as file:
            file.write(b"new")
    assert log.read_text() == "before new"


def test_a_named_pipe_stays_one(command):
    os.mkfifo("pipe")
    with open(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        assert command("check", "chaikin", "--certificate", "pipe")[0] == 0
        assert fs.verify(reader.read()) and Path("pipe").is_fifo()


@pytest.mark.parametrize(("last", "valid"), [(GOOD, True), (BAD, False)])
def test_several_certificates_hold_only_if_all_do(command, last, valid):
    several = [GOOD, fs.check("1 1").to_dict(), last]
    assert fs.verify(several) is valid
    for text in (as_lines(*several), json.dumps(several, indent=1)):
        Path("c.json").write_text(text)
        assert fs.verify(text) is fs.verify("c.json") is valid
        status, out, _ = command("verify", "c.json")
        assert (status, out.count("\n")) == (int(not valid), 3)


@pytest.mark.parametrize("text", ["", "[]", "[[]]", as_lines(GOOD, {"certificate": None})])
def test_no_certificate_is_not_a_true_one(command, text):
    Path("c.json").write_text(text)
    with pytest.raises(fs.MaskError):
        fs.verify("c.json")
    assert command("verify", "c.json")[0] == 2


def test_a_bad_certificate_or_file_does_not_stop_the_rest(command):
    Path("c.json").write_text(as_lines(GOOD, {}, GOOD))
    status, out, err = command("verify", "absent.json", "c.json")
    assert (status, out.count("verified"), err.count("\n")) == (2, 2, 2)
    assert "c.json, certificate 2" in err


def test_verify_reads_standard_input(shell):
    done = shell("verify -", input=as_lines(GOOD, BAD))
    assert done.returncode == 1 and done.stdout.count("\n") == 2


def test_the_certificate_of_the_largest_mask():
    assert fs.verify(fs.holder("1e100, 1, 1-1e100").certificate)


def test_range_fixes_parameters_exactly(command):
    def intervals(family, *params):
        options = [word for param in params for word in ("--param", param)]
        found = json.loads(command("range", family, *options, "--tol", "0.01", "--json")[1])
        return found["converges"], found["diverges"]

    # The sum rule holds only if t is exactly a third.
    fixed = intervals("w, 3t, 1-w", "t=1/3", "w=-1:2")
    assert fixed[0] and fixed == intervals("w, 1, 1-w", "w=-1:2")


@pytest.mark.parametrize(
    ("params", "cause"),
    [
        ("w=0:1 w=0:2", "twice"),
        ("w=0:1 t=0 w=0", "twice"),
        ("w=0:1 t=0 t=1", "twice"),
        ("w=0:1 t=0:1", "exactly one"),
        ("w=0 t=0", "exactly one"),
        ("w=0:1 t=0,1", "t=VALUE"),
        ("w=0:1 t=oops", "oops"),
        ("w=0:1 t=0 u=0", "'u'"),
        ("w=0:1", "for t"),
    ],
)
def test_range_refuses_unclear_parameters(command, params, cause):
    status, out, err = command("range", SIX_POINT, *(f"--param={x}" for x in params.split()))
    assert (status, out, err.count("\n")) == (2, "", 1) and cause in err
