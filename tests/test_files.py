import io
import json
from fractions import Fraction as F

import numpy as np
import pytest
from definition import four_point
from hypothesis import given, settings
from hypothesis import strategies as st

import fastsubdiv as fs
from fastsubdiv.masks.files import read_points
from fastsubdiv.text.decoding import read_bytes

TWO = [(F(1, 4), F(3, 4), F(3, 4), F(1, 4)), (F(1, 8), F(1, 2), F(3, 4), F(1, 2), F(1, 8))]
SHEET = "Masken für Teil 2\r\n\r\nname;a0;a1;a2;a3;a4\r\nGrün;0,25;0,75;0,75;0,25;\r\nkubisch;0,125;0,5;0,75;0,5;0,125\r\n"


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, name="masks.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return fs.read_masks(tmp_path / name, **options)

    return write_and_read


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("ending", ["\r\n", "\n", "\r"])
def test_encodings_and_line_ends(read, encoding, ending):
    masks = read(SHEET.replace("\r\n", ending).encode(encoding))
    assert [(mask.name, mask.coefficients) for mask in masks] == list(zip(["Grün", "kubisch"], TWO))


@pytest.mark.parametrize(
    "content",
    [
        "0.25,0.75,0.75,0.25\n0.125,0.5,0.75,0.5,0.125",
        "0.25, 0.75, 0.75, 0.25,\n,,,,\n0.125, 0.5, 0.75, 0.5, 0.125\n",
        "# two masks\n1/4 3/4 3/4 1/4  # Chaikin\n\n% cubic\n1/8 1/2 3/4 1/2 1/8\n",
        "Table 3\nfirst one 0,25 0,75 0,75 0,25\n4th-order 0,125 0,5 0,75 0,5 0,125",
        'sep=,\nname,a,b\n"x, y","0,25","0,75","0,75","0,25"\nz 2,"0,125","0,5","0,75","0,5","0,125"',
        "x\t1/4\t3/4\t3/4\t1/4\ny\t1/8\t1/2\t3/4\t1/2\t1/8",
        ",0,1,2,3,4\n0,0.25,0.75,0.75,0.25,\n1,0.125,0.5,0.75,0.5,0.125",
        "0,1,2,3,4\n0.25,0.75,0.75,0.25,\n0.125,0.5,0.75,0.5,0.125",
        "id;a;b\n7;1/4;3/4;3/4;1/4\nid;a;b\n3;1/8;1/2;3/4;1/2;1/8",
        "| name | a | b |\n|---|---|---|\n| x | 1/4 | 3/4 | 3/4 | 1/4 |\n| y | 1/8 | 1/2 | 3/4 | 1/2 | 1/8 |",
        "a = [1 3 3 1]/4;\nb = [1, 4, 6, ...\n 4, 1]/8;",
        "chaikin\n(1+z)^4/8",
        "a = 0.25, 0.75, 0.75, 0.25\nw=0.1,0.125,0.5,0.75,0.5,0.125",
        "w,a0,a1,a2,a3,a4,name,note\n9,.25,.75,.75,.25,,x,ok\n3,.125,.5,.75,.5,.125,y,",
        '```\n"chaikin\nagain",.25,.75,.75,.25\ny,.125,.5,.75,.5,.125\nTotal,.4,1.2,1.5\n```',
        "x: 1/4 3/4 3/4 1/4\ny: 1/8 1/2 3/4 1/2 1/8",
        'name,mask\nx,1/4 3/4 3/4 1/4\ny,"[1,4,6,4,1]/8"',
        "spline(2),0.25,0.75,0.75,0.25\nspline [3],0.125,0.5,0.75,0.5,0.125",
        "1/4 3/4 3/4 1/4\n1/8, 1/2, 3/4, 1/2, 1/8",
        "[[0.25, 0.75, 0.75, 0.25],\n [0.125, 0.5, 0.75, 0.5, 0.125]]",
    ],
)
def test_layouts_of_two_masks(read, content):
    assert [mask.coefficients for mask in read(content)] == TWO


@pytest.mark.parametrize(
    "content",
    [
        "% tension 1/16\n" + "".join(f"  {float(x):.7e}\n" for x in four_point("1/16")),
        "Table 3\nvalue\n-0,0625\n0\n0,5625\n1\n\n0,5625\n0\n-0,0625\n",
        "k,a\n" + "".join(f"{k},{x}\n" for k, x in enumerate(four_point("1/16"), -3)),
        "".join(f"a{k};{x}\n" for k, x in enumerate(four_point("1/16"))),
        "a =\n Columns 1 through 4\n -0.0625 0 0.5625 1\n Columns 5 through 7\n 0.5625 0 -0.0625\n",
        r"\frac{1}{16}(−1, 0, 9, 16, 9, 0, −1)",
    ],
)
def test_layouts_of_one_mask(read, content):
    assert [list(mask.coefficients) for mask in read(content, "mask.txt")] == [four_point("1/16")]


@pytest.mark.parametrize(
    "data",
    [
        [[0.25, 0.75, 0.75, 0.25], ["1/8", "1/2", "3/4", "1/2", "1/8"]],
        ["chaikin", "(1+z)^4/8"],
        {"x": [0.25, 0.75, 0.75, 0.25], "y": "[1 4 6 4 1]/8"},
        {"masks": [{"name": "x", "mask": "1/4 3/4 3/4 1/4"}, {"coefficients": "cubic"}]},
    ],
)
def test_json(read, data):
    assert [mask.coefficients for mask in read(json.dumps(data), "m.json")] == TWO


def test_printed_digits_reach_the_mask(read):
    text = "-0.0024 0 0.0239 0 -0.1196 0 0.5981 1 0.5981 0 -0.1196 0 0.0239 0 -0.0024"
    for options in ({"rounded": True}, {"factors": 8}):
        expected = [fs.Mask(text, **options)]
        assert expected != [fs.Mask(text)]
        data = json.dumps({"mask": [json.loads(cell) for cell in text.split()]} | options)
        assert read(data, "m.json") == expected
        assert read(text, **options) == read(text.replace(" ", "\n"), **options) == expected


def test_arrays_and_several_variables(read, tmp_path):
    loop = np.asarray(fs.Mask("loop"))
    np.save(tmp_path / "m.npy", loop)
    np.savetxt(tmp_path / "m.txt", loop)
    (tmp_path / "m.json").write_text(json.dumps(loop.tolist()))
    for name in ("m.npy", "m.txt", "m.json"):
        assert fs.read_masks(tmp_path / name, dim=2) == [fs.Mask(loop)]
        with pytest.raises(fs.MaskError, match="dim=2"):
            fs.read_masks(tmp_path / name)
    np.save(tmp_path / "m.npy", [[0.5, 1, 0.5], [1, 1, 0], [1, 2, 3]])
    assert len(fs.read_masks(tmp_path / "m.npy")) == 3
    assert read("1 1\n1 1\n\n1 1\n1 1", dim=3) == [fs.Mask(np.ones((2, 2, 2)))]
    assert read("1 2 1", normalize=True) == [fs.Mask("1/2 1 1/2")]


def test_floats_printed_in_full_are_the_same_floats(read):
    assert read(" ".join(f"{x:.18e}" for x in (0.1, 0.9, 0.9, 0.1))) == [
        fs.Mask([0.1, 0.9, 0.9, 0.1])
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no mask"),
        ("1/2 1 oops\n1 1", "line 1.*oops"),
        ("1,1\n1,1\noops,1,1/2", "line 3.*oops"),
        ("1 1\n\n1 nan", "line 3.*entry 2"),
        ("nan,nan\n1,1", "line 1"),
        ("1,1\n1,1\noops", "line 3"),
        ("0.5\n1\nO.5", "line 3.*O.5"),
        ("0.5,,0.5\n1,1,", "line 1.*empty"),
        ("x;01-Feb;1;1/2/2024", "date"),
        ("x,(0.25),1,1.25", "negative"),
        ("x,(0.25),0,.75,1,.75,0,(0.25)", "negative"),
        ("(0.25) 0 .75 1 .75 0 (0.25)", "negative"),
        ("scheme 7 0.5 1 0.5", "part of the name"),
        ("x,#DIV/0!,1", "line 1"),
        ("0.5,0.25\n1,0.75\n0.5,0.75\n0,0.25", "columns"),
        ("1/4 1/2 1/4\n1/2 1 1/2\n1/4 1/2 1/4", "dim=2"),
        ("-1/16 0 9/16 1\n9/16 0 -1/16", "wrapped"),
        ("1,0.5,1,0.5\n2,0.5,1,0.5\n3,0.5,1,0.5", "counts up"),
        (b"PK\x03\x04...", "save it as CSV"),
        ('{"a": [1, 1], "a": [1, 2]}', "twice"),
        ('{"a": [1, 1],\n oops}', "line 2"),
    ],
)
def test_a_bad_file_names_the_line_or_cause(read, content, cause):
    with pytest.raises(fs.MaskError, match=cause):
        read(content)


def test_pickles_and_missing_files_are_refused(tmp_path):
    np.save(tmp_path / "m.npy", np.array([F(1), F(1)]))
    with pytest.raises(fs.MaskError, match="pickled"):
        fs.read_masks(tmp_path / "m.npy")
    with pytest.raises(fs.MaskError, match="cannot read"):
        fs.read_masks(tmp_path / "absent.csv")


def points_file(folder, content):
    (folder / "points.txt").write_text(content)
    return folder / "points.txt"


def test_standard_input(monkeypatch, command):
    def feed(data):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))

    feed("1/2 1 1/2".encode("utf-16"))
    assert fs.read_masks("-") == [fs.Mask("1/2 1 1/2")]
    feed(b"1/4 1/2 1/4\n1/2 1 1/2\n1/4 1/2 1/4")
    status, _, err = command("check", "--file", "-")
    assert status == 2 and "standard input" in err and "--dim 2" in err
    feed(b"1 " * 100)
    with pytest.raises(fs.LimitError, match="standard input"):
        read_bytes("-", 10)
    monkeypatch.setattr("sys.stdin", None)
    with pytest.raises(fs.MaskError, match="cannot read standard input"):
        fs.read_masks("-")


@pytest.mark.parametrize(
    "content",
    [
        "Polygon 1\n0 0\n1 0\n1 2.5",
        "k,x,y,weight\n1,0,0,1\n2,1,0,1\n3,1,2.5,1",
        "the first point 0 0\nB 1 0\nC 1 2.5",
        "y,x\n0,0\n0,1\n2.5,1",
        "x;y\n0;0\n1;0\n1;2,5",
        "name,x,y\nA,0,0\nB,1,0\nC,1,2.5\nTotal,2,2.5",
        "(0, 0)\n(1, 0)\n(1, 2.5)",
        "[[0, 0], [1, 0],\n [1, 2.5]]",
    ],
)
def test_points(tmp_path, content):
    assert read_points(points_file(tmp_path, content)) == [[0, 0], [1, 0], [1, 2.5]]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("O 0\n1 0\n1 1", "line 1"),
        ("oops,0\n1,0\n1,1", "line 1"),
        ("0,0\n1,\n1,1", "line 2"),
        ("0,0\n1,0\n#N/A,1", "line 3"),
        ("", "no points"),
    ],
)
def test_no_point_is_dropped(tmp_path, content, cause):
    with pytest.raises(fs.MaskError, match=cause):
        read_points(points_file(tmp_path, content))


CELLS = [
    *'01,,;;\t  \n\n"[]{}#%|:=-./',
    "0.5",
    "0,5",
    "1/2",
    "name",
    "z",
    "nan",
    "1e999",
    "sep=",
    "chaikin",
    '"mask"',
    "é",
    "\r",
]


@settings(max_examples=2500)
@given(
    st.lists(st.sampled_from(CELLS), max_size=24).map(lambda cells: "".join(cells).encode())
    | st.binary(max_size=30),
    st.sampled_from(["m.csv", "m.csv", "m.json", "m.npy"]),
    st.integers(1, 3),
)
def test_only_our_own_errors_come_out(read, content, name, dim):
    try:
        assert read(content, name, dim=dim)
    except (fs.MaskError, fs.LimitError) as error:
        assert name in str(error)
