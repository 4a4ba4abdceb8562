"""No reader drops a cell in silence, or takes the parts of a scheme for schemes."""

import io
import json
from fractions import Fraction as F

import numpy as np
import pytest
from definition import four_point

import fastsubdiv as fs
from fastsubdiv.text.balance import are_stencils

FOUR = ["-0.0625", "0", "0.5625", "1", "0.5625", "0", "-0.0625"]
CHAIKIN = (F(1, 4), F(3, 4), F(3, 4), F(1, 4))
LINEAR = (F(1, 2), 1, F(1, 2))
BANK = """\
0.33838609728386 -0.11737701613483 0.40363686892892
0.53083618701374 0.54433105395181 -0.62853936105471
0.72328627674361 -0.01870574735313 0.46060475252131
0.23896417190576 -0.69911956479289 -0.40363686892892
0.04651408217589 -0.13608276348796 -0.07856742013185
-0.14593600755399 0.42695403781698 0.24650202866523
"""
RULES = [
    "f_{2i} = f_i\nf_{2i+1} = (1/2)(f_i + f_{i+1})",
    "# linear\nThe rules\n\nq[2*j] = p[j];\nq[2*j+1] = (p[j] + p[j+1])/2;\n",
    "f(2i) = f(i), f(2i+1) = 0.5 f(i) + 0.5 f(i+1)",
]


@pytest.fixture
def write(tmp_path):
    def to_file(content, name="masks.txt"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return to_file


def column(changes, head=""):
    return head + "".join(f"{changes.get(i, cell)}\n" for i, cell in enumerate(FOUR))


def refuses(path, cause, **options):
    with pytest.raises(fs.MaskError, match=cause):
        fs.read_masks(path, **options)


@pytest.mark.parametrize("normalize", [False, True])
@pytest.mark.parametrize("head", ["", "coefficient\n"])
@pytest.mark.parametrize("place", [0, 2, 6])
@pytest.mark.parametrize(
    "slip", ["about {}", "about,{}", "{}abc", "tbd", "x", "#N/A", "#####", '""', "n/a", "{} x 10"]
)
def test_a_slip_in_a_column_is_named_or_read_right(write, slip, place, head, normalize):
    path = write(column({place: slip.format(FOUR[place])}, head))
    try:
        masks = fs.read_masks(path, normalize=normalize)
    except fs.MaskError as error:
        assert f"line {place + 1 + bool(head)}" in str(error)
    else:
        assert slip.startswith("about") and place
        assert [list(mask.coefficients) for mask in masks] == [four_point("1/16")]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (column({1: '""', 5: '""'}, "a\n"), "line 3: the cell is empty"),
        (column({1: "", 5: ""}), "line 2: the cell is empty"),
        (column({1: "---", 5: "---"}), "line 2: the cell is empty"),
        ("0.5\n\n\n1\n0.5", "line 2: the cell is empty"),
        ("0.5\n1\n0.5\n\n0.25\n0.75\n0.75\n0.25", "line 4.*end one mask"),
        ("3/4\n1/4\n\n1/4\n3/4", "stencils"),
        ("k,a\n0,0.5\n1,\n2,0.5\n3,0", "line 3.*empty"),
        ("index,a\n-3,-1/16\n-1,9/16\n0,1\n1,9/16\n3,-1/16", "line 3.*'-1' follows '-3'"),
        ("a0;0.5\na1;1\na4;0.5", "line 3"),
        ("a-3,a-1,a0,a1,a3\n-1/16,9/16,1,9/16,-1/16", "line 1.*zeros too"),
        ("4 point scheme\n" + column({}), "line 1"),
        ("NaN,left\n0.75,middle\n0.75\n0.25", "line 1"),
        ("value\nnot known\n0.75\n0.75\n0.25", "line 2"),
        ("0.25\n3 over 4\n0.75\n0.25", "line 2"),
        ("x,0.5\ny,1\nTotal,0.5", "line 3.*not the sum"),
        ("x,1,1\ny,1,1\nsum,0.5,1,0.5", "line 3.*not the sum"),
        ("0.5, 1, #N/A", "line 1.*#N/A"),
        ("0.5;1;#DIV/0!", "line 1.*#DIV"),
        ("0.5;#####;0.5", "line 1"),
        ("x 0.5 1 #REF!", "line 1.*#REF"),
        ("[0.5 1 #REF!\n 0.5]", "line 1"),
        ("50 %;100 %;50 %", "line 1.*percent"),
        ("oops,0.75,0.75,0.25", "line 1.*mistyped first entry"),
        ("l,4,6,4,1", "line 1.*mistyped first entry"),
        ("x about 0.25,0.75,0.75,0.25\ny,1,1", "line 1.*mistyped first entry"),
        ("x oops 0.75 0.75 0.25\ny 1 1", "line 1.*mistyped first entry"),
        ("w 1 w\n1 1", "line 1"),
        ("about 0.5 then 1 then 0.5\n1 1", "line 1"),
        ("a0,a1,a2,a3\n,0.75,0.75,0.25", "line 2.*empty"),
        ("am1,a0,a1\n0.5,1,0.5", "line 2.*'0.5' a label"),
        ("a,a.1,a.2,a.3\n0.25,0.75,0.75,0.25", "line 2.*a label"),
        ("a0,a1,a2,last\n0.25,0.75,0.75,0.25", "line 2.*a label"),
        ("a0,a1,b0,b1\n0.25,0.75,0.75,0.25", "line 2.*a label"),
        ("name,a,b,c\n0.5,1,0.5", "line 2.*a label"),
        ("0,0.5,1,0.5\n1,0.25,1,0.75\n1,0.5,1,0.5\n5,1,1", "without the first column"),
        ("w,a,b,c\n0.1,0.1,1,0.9\n0.2,0.2,1,0.8", "without the first column"),
        ("cdf9/7\ndb4", "line 1.*wavelet"),
        ("chaikn\ncubic", "line 1.*did you mean"),
        ('{"mask": [1, 1, 1], "dilation": 3, "dilation_factor": 2}', "two dilations"),
        ('{"dilation": [[1, 1], [1, -1]], "masks": [[1, 1]]}', "dilation is 2 × 2"),
        ('{"dilation": [[1, 1], [1, -1]], "x": [1, 1]}', "dilation is 2 × 2"),
        ('{"mask": [1, 2, 1], "denominator": 2}', '"denominator"'),
        ('{"mask": [-1, 9, 16, 9, -1], "indices": [-3, -1, 0, 1, 3]}', '"indices"'),
        ('{"mask": "four-point", "w": 0.1}', '"w"'),
        ('{"mask": [1, 1], "coefficients": [0.5, 1, 0.5]}', "both"),
        ('{"mask": [1, 1], "linear": [0.5, 1, 0.5]}', "'linear' holds a mask"),
        ('{"a0": 0.5, "a1": 1, "a2": 0.5}', "stands alone"),
        ('{"mask": [1, 2, 1], "normalize": "no"}', "true or false"),
    ],
)
def test_no_cell_is_dropped(write, content, cause):
    refuses(write(content), cause)


@pytest.mark.parametrize(
    "content",
    [
        column({0: "-0.0625 left end", 3: "1 centre"}),
        column({3: "1,centre"}, "value,remark\n"),
        column({6: "-0.0625\t(last)", 3: "1  <- the old point"}),
        "".join(f"{cell.replace('.', ',')};tap {k}\n" for k, cell in enumerate(FOUR)),
        "".join(f'{cell},"odd, or even"\n' for cell in FOUR),
        "k,a,note\n" + "".join(f"{k},{cell},{'fine' * (k % 2)}\n" for k, cell in enumerate(FOUR)),
        "".join(f"h{k} {cell}\n" for k, cell in enumerate(FOUR)),
        "".join(f"h({k}) = {cell}\n" for k, cell in enumerate(FOUR, -3)),
        "".join(rf"\frac{{{int(16 * float(cell))}}}{{16}}" + "\n" for cell in FOUR),
        "\n\n".join(FOUR),
        column({}, "Tension 0.0625\n"),
        column({}, "four-point\n"),
        column({}, "sym4\n") + '""\n',
        column({}) + "Total 2\n",
        "Scheme 3\n" + " ".join(FOUR),
        "the classical four point scheme of Dyn and Levin " + " ".join(FOUR),
        "name a0 a1 a2 a3 a4 a5 a6 level\nx " + " ".join(FOUR) + " 2",
        json.dumps({"name": None, "Mask": FOUR, "arity": None, "dilation": 2, "year": 1987}),
    ],
)
def test_layouts_of_the_four_point_mask(write, content):
    masks = fs.read_masks(write(content))
    assert [list(mask.coefficients) for mask in masks] == [four_point("1/16")]


@pytest.mark.parametrize(
    ("content", "options", "masks"),
    [
        ("coefficient\n1\n2\n3", {}, [(1, 2, 3)]),
        ("k,a\n0,1\n1,2\n2,3", {}, [(1, 2, 3)]),
        ("mine\n1\n2\n1", {"normalize": True}, [LINEAR]),
        ("1 first\n2 middle\n1 last", {"normalize": True}, [LINEAR]),
        ("1,x,1,1\n2,y,0.5,1,0.5\n3,z,1,1", {}, [(1, 1), LINEAR, (1, 1)]),
        ("w,a0,a1,a2\n0.1,1,1,1\n0.2,0.5,1,0.5", {}, [(1, 1, 1), LINEAR]),
        ("1/4 1/2 1/4\n1/8 3/8 3/8 1/8", {"normalize": True}, [LINEAR, CHAIKIN]),
        ("1 2 3\n1/8 1/2 3/4 1/2 1/8", {}, [(1, 2, 3), fs.Mask("cubic").coefficients]),
        ("a = -0.001, 0.5, 1.001, 0.5", {}, [(F(-1, 1000), F(1, 2), F(1001, 1000), F(1, 2))]),
        ("a=1, 3, 3, 1", {"normalize": True}, [CHAIKIN]),
        ('{"normalize": true, "masks": [[1, 2, 1], [1, 3, 3, 1]]}', {}, [LINEAR, CHAIKIN]),
        ('{"name": "linear", "values": [0.25, 0.75, 0.75, 0.25]}', {}, [CHAIKIN]),
    ],
)
def test_tables_that_only_resemble_a_fault(write, content, options, masks):
    assert [mask.coefficients for mask in fs.read_masks(write(content), **options)] == masks


def test_json_carries_options(write):
    data = [
        {"name": None, "mask": [1, 1, 1], "arity": 3},
        {"mask": [1, 2, 1], "normalize": True},
        {"mask": [0.683, 1.183, 0.317, -0.1831], "tol": 1e-3},
    ]
    masks = fs.read_masks(write(json.dumps(data)))
    assert masks[0].name is None
    assert masks == [
        fs.Mask([1, 1, 1], arity=3),
        fs.Mask(LINEAR),
        fs.Mask("0.683 1.183 0.317 -0.1831", tol=1e-3),
    ]
    for content in ('{"arity": 3, "x": [1, 1, 1]}', '{"arity": 3, "masks": [[1, 1, 1]]}'):
        assert fs.read_masks(write(content)) == masks[:1]


def in_every_format(write, rows):
    yield write("\n".join(" ".join(map(str, row)) for row in rows))
    yield write("\n".join(map(str, rows)))
    yield write(json.dumps(rows))
    yield write(json.dumps({f"row {k}": row for k, row in enumerate(rows)}))
    if len(set(map(len, rows))) == 1:
        file = io.BytesIO()
        np.save(file, rows)
        yield write(file.getvalue())


@pytest.mark.parametrize("options", [{}, {"normalize": True}, {"arity": 3, "normalize": True}])
def test_a_filter_bank_in_columns(write, options):
    bank = np.loadtxt(io.StringIO(BANK))
    half = np.array([[1, 1], [3, -3], [3, 3], [1, -1]]) / 8
    for table, number in [(bank, 1), (bank[:, ::-1] / 3**0.5, 3), (half, 1), (half * 2**0.5, 1)]:
        for path in in_every_format(write, table.tolist()):
            refuses(path, f"filter bank in columns.*column {number}", **options)


@pytest.mark.parametrize("total", [1, 2**0.5, 2, 8])
def test_masks_in_columns(write, total):
    table = np.array([[1, 2], [3, 4], [3, 2], [1, 0]]) * total / 8
    for path in in_every_format(write, table.tolist()):
        refuses(path, "columns", normalize=True)


@pytest.mark.parametrize("options", [{}, {"normalize": True}, {"arity": 3, "normalize": True}])
@pytest.mark.parametrize(
    "rows",
    [
        [[0.75, 0.25], [0.25, 0.75]],
        [[x / 128 for x in row] for row in ([-7, 105, 35, -5], [-5, 35, 105, -7])],
        [[0.125, 0.75, 0.125], [0.5, 0.5]],
        [[1], [-0.0625, 0.5625, 0.5625, -0.0625]],
        [[1], [0.667, 0.333], [0.333, 0.667]],
        [[-7, 105, 35, -5], [-5, 35, 105, -7]],
    ],
)
def test_stencils(write, rows, options):
    assert are_stencils(rows, options.get("arity", 2))
    for path in in_every_format(write, rows):
        refuses(path, "stencils, one refinement rule a row.*--stencils", **options)
        scaled = fs.read_masks(path, stencils=True, normalize=True)
        assert scaled == [fs.Mask.from_stencils(rows, normalize=True)]


def test_what_is_not_stencils():
    assert not are_stencils([[1], [1]], 2)
    assert not are_stencils([[1, 4, 6, 4, 1], [2, 6, 6, 2]], 2)
    assert not are_stencils([[-1 / 16, 0, 9 / 16, 1], [9 / 16, 0, -1 / 16]], 2)


@pytest.mark.parametrize("text", RULES)
def test_refinement_rules(write, text):
    linear = fs.Mask("linear")
    assert fs.read_masks(write(text)) == [linear]
    assert fs.read_masks(write(json.dumps([text, text]), "masks.json")) == [linear, linear]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Q_i = 3/4 P_i + 1/4 P_{i+1}", "rules are in a form that cannot be read"),
        ("f2i = fi", "rules are in a form that cannot be read"),
        ("even rule: f_2i = f_i", "is missing"),
        ("0.5 1 0.5\n" + RULES[0], "before the first rule"),
        (RULES[0] + "\n" + RULES[0], "given twice"),
    ],
)
def test_rules_that_are_refused(write, text, words):
    refuses(write(text), words)
    for reader in (fs.Mask, fs.Family):
        with pytest.raises(fs.MaskError, match=words):
            reader(text)


def test_what_is_not_a_rule():
    assert fs.Mask("mask_3n = [sin(pi/6), 1, 1/2]").obeys_sum_rule
    assert fs.Family("a_k = [w_k, 1, 1-w_k]").parameters == ("w_k",)


@pytest.mark.parametrize("name", ["sym16", "coif5", "bior4.4", "rbio2.2(dual)", "dmey"])
def test_wavelet_names(write, name):
    mask = fs.Mask(name)
    assert fs.read_masks(write(name)) == [mask]
    assert fs.read_masks(write(f"{name}\n{name}")) == [mask, mask]
    assert fs.read_masks(write(json.dumps([name, name]), "m.json")) == [mask, mask]
    assert fs.read_masks(write(f"{name}\n0.5\n1\n0.5"))[0].coefficients == LINEAR


@pytest.mark.parametrize("name", ["cdf9/7", "Symlet8"])
def test_other_spellings_of_wavelets(write, name):
    for content in (name, f"{name}\n{name}", json.dumps([name, name])):
        refuses(write(content, "m.json" if "[" in content else "m.txt"), "wavelet.*low-pass")
    for reader in (fs.Mask, fs.Family):
        with pytest.raises(fs.MaskError, match=r"wavelet.*normalize=True"):
            reader(name)


def test_archives(write):
    file = io.BytesIO()
    np.savez(file, a=[1, 1])
    assert fs.read_masks(write(file.getvalue())) == [fs.Mask([1, 1])]
    refuses(write(b"MATLAB 5.0 MAT-file, Platform: posix\0\0"), r"not a valid \.mat")
    refuses(write(b"\0\0\0\0\1\0\0\0\2\0\0\0", "version4.mat"), r"not a valid \.mat")
    assert fs.read_masks(write(" 1.0e+00 1.0e+00\n", "text.mat")) == [fs.Mask([1, 1])]
    with pytest.raises(fs.MaskError, match="name of a file"):
        fs.Mask("filters.npz")
    file = io.BytesIO()
    np.save(file, [1, 1])
    refuses(write(2 * file.getvalue()), "several arrays")


def test_a_matrix_mask_is_not_split(write):
    matrices = [
        [[0.5, -0.125], [0.75, -0.125]],
        [[1, 0], [0, 0.5]],
        [[0.5, 0.125], [-0.75, -0.125]],
    ]
    blocks = "\n\n".join("\n".join(f"{a} {b}" for a, b in matrix) for matrix in matrices)
    for content in (json.dumps(matrices), "\n".join(map(str, matrices)), blocks):
        refuses(write(content), "matrix mask")
    refuses(write(json.dumps(matrices)), "matrix mask", dim=2)
    assert len(fs.read_masks(write(json.dumps([[[1, 1], [1, 1]]] * 2)))) == 2


def test_lost_rows_of_a_bivariate_mask(write):
    refuses(write("1 2 3\n2 4 2\n1 2 1"), "line 1", dim=2)
    refuses(write("1 1\n1 1\n\n1 1\n1 1"), "line 3.*end one mask", dim=2)
    assert fs.read_masks(write("1 1\n1 1"), dim=2, offset=(1, 2))[0].offset == (1, 2)
