import json
from pathlib import Path

import pytest

import fastsubdiv as fs

FOUR_POINT = ["-1/16", "0", "9/16", "1", "9/16", "0", "-1/16"]


def lines(out):
    return [json.loads(line, parse_constant=pytest.fail) for line in out.splitlines()]


def test_leading_minus_signs_and_options_in_any_place(command):
    status, out, err = command("check", "--json", *FOUR_POINT, "--smoothness", "1")
    (result,) = lines(out)
    assert (status, err, result["verdict"], result["level"], result["mu"]) == (
        0,
        "",
        "converges",
        2,
        0.75,
    )
    assert fs.verify(result["certificate"])
    assert (
        lines(command("sweep", "-o,0,1/2+o,1,1/2+o,0,-o", "--param", "o=-1,1/16", "--json")[1])[1][
            "mu"
        ]
        == 0.625
    )


def test_a_bad_row_does_not_stop_the_rest(command):
    Path("m.csv").write_text("a,1,1\nb,1/2,oops,1/2\nc,1/2,1,1/2\n")
    status, out, err = command("check", "--file", "m.csv", "--json", "--certificate", "c.json")
    assert status == 2 and [r["name"] for r in lines(out)] == ["a", "c"]
    assert err.count("\n") == 1 and "line 2" in err and "oops" in err
    assert command("verify", "c.json")[1].count("verified") == 2


def test_certificates(command):
    assert (
        command("check", "(3,2,2,3)/5", "--certificate", "c.json")[0]
        == command("verify", "c.json")[0]
        == 0
    )
    Path("c.json").write_text(json.dumps(json.loads(Path("c.json").read_text()) | {"level": 1}))
    assert command("verify", "c.json")[0] == 1
    Path("c.json").write_text("{")
    assert command("verify", "c.json")[0] == 2
    _, _, err = command(
        "check", "four-point(0.49)", "--max-level", "3", "--certificate", "none.json"
    )
    assert "no certificate" in err and not Path("none.json").exists()


def test_the_other_commands(command):
    assert lines(command("norms", "linear", "--max-level", "2", "--exact", "--json")[1])[0][
        "norms"
    ] == ["1/2", "1/4"]
    assert (
        lines(command("norms", "3 -1 -2 2", "--max-level", "900", "--json")[1])[0]["norms"][-1]
        is None
    )
    (report,) = lines(command("smoothness", "db4", "--json")[1])
    assert (
        report["order"] == 1
        and report["holder"]["lower"] < 1.6179264 < report["holder"]["upper"] + 1e-7
    )
    assert "Sobolev exponent lies" in command("smoothness", "butterfly")[1]
    (found,) = lines(
        command("range", "x,1,1,1-x", "--arity", "3", "--param", "x=-1:2", "--json")[1]
    )
    assert found["converges"][0] == pytest.approx([0, 1], abs=1e-3)
    assert all(fs.Mask(scheme["name"]) for scheme in lines(command("schemes", "--json")[1]))
    status, out, err = command("check", "1", "1", "--method", "paper")
    assert (
        status == 0 and "not proved" in out and err.startswith("warning") and err.count("\n") == 1
    )


def test_progress_goes_to_standard_error(command):
    _, out, err = command("sweep", "four-point", "--param", "w=0:1:50", "--progress")
    assert "50/50" in err and "50/50" not in out
    assert "levels" in command("check", "four-point(0.49)", "--progress")[2]


@pytest.mark.parametrize(
    "arguments",
    [
        "plot chaikin -o p.png",
        "plot loop -o p.png",
        "plot ternary-four-point --points square.csv --closed -o p.png",
        "plot four-point --kind norms --smoothness 1 -o p.png",
        "sweep four-point --param w=-1:1:40 --plot p.png",
        "sweep four-point --param w=2 --plot p.png",
        "sweep w,t,1-w,1-t --param w=0:1:9 --param t=1:0:8 --plot p.png",
        "sweep w,t,u,1-t,1-w-u --param w=0:1:9 --param t=0:1:8 --param u=0:1:9 --plot p.png",
    ],
)
def test_pictures(command, arguments):
    Path("square.csv").write_text("x,y\n0,0\n1,0\n2,1\n3,1\n")
    assert command(*arguments.split())[::2] == (0, "")
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")


def test_the_limit_function_is_drawn_in_its_place(tmp_path):
    x, y = fs.plot_limit("cubic", tmp_path / "p.svg").axes[0].lines[-1].get_data()
    assert x[y.argmax()] == 0 and y.max() == pytest.approx(2 / 3, abs=1e-5) and -2 < x.min() < -1.99


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("check", "give a mask"),
        ("check 1/2 1 oops", "oops"),
        ("check 1 1 --smothness 1", "--smothness"),
        ("check 1 1 --max-level x", "max-level"),
        ("check 1 1 --max-level -3", "--max-level"),
        ("check 9^9^9^9", "limit"),
        ("check --file absent.csv", "absent.csv"),
        ("check 1 1 --certificate absent/c.json", "cannot write"),
        ("norms 1 2 1", "normalize"),
        ("sweep four-point --param w=0:1", "--param"),
        ("sweep four-point --param w=0:1:2.5", "count"),
        ("sweep four-point --param w=0:1:1e12", "limit"),
        ("sweep four-point --param w=0:1:3 --save s.xlsx", ".npz"),
        ("sweep four-point --param w=0:1:3 --plot s.doc", "png"),
        ("range four-point --param t=0:1", "'t'"),
        ("plot chaikin", "--output"),
        ("frobnicate", "frobnicate"),
    ],
)
def test_bad_input_is_one_line_and_status_two(command, arguments, cause):
    status, out, err = command(*arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1) and cause in err
