"""Write one run's results between the markers in docs/benchmarks.md and README.md."""

import json
import re
import sys
from collections import defaultdict
from importlib.metadata import version
from pathlib import Path
from types import SimpleNamespace

import kernel_tables
from formatting import only, seconds, table, times

ROOT = Path(__file__).parent.parent
BASELINES = ["np.convolve", "upfirdn", "matrix products", "compiled loops"]
MAIN_SWEEP = "1,000 × 1,000, `max_level=16`"


def widest_vectors(run):
    flags = run["machine_info"]["cpu"].get("flags", [])
    if "avx512f" in flags:
        return "AVX-512"
    return "AVX2" if "avx2" in flags else "neither AVX2 nor AVX-512"


def machine(run):
    info = run["machine_info"]
    packages = ", ".join(f"{p} {version(p)}" for p in ("numba", "numpy", "scipy", "python-flint"))
    vectors = widest_vectors(run)
    return (
        f"{info['cpu']['brand_raw']}, {info['cpu']['count']} cores, {vectors}; {info['system']}; "
        f"Python {info['python_version']}, {packages}."
    )


def dense(cells):
    peak, rows = only(cells["peak"]).work / only(cells["peak"]).time, []
    for case, row in cells["dense"].items():
        ours = row["fastsubdiv"]
        others = [row.get(name) or (name == "np.convolve" and row["NumPy"]) for name in BASELINES]
        ratios = [f"{seconds(x.time)}, {times(x.time / ours.time)}" if x else "" for x in others]
        share = f"{ours.work / ours.time / (2 * peak):.0%}" if hasattr(ours, "work") else ""
        ours = [seconds(row[name].time) for name in ("fastsubdiv", "one thread", "auto")]
        rows.append([case, *ours, *ratios, share])
    header = ["mask", "dense", "one thread", '`"auto"`', "NumPy", *BASELINES[1:], "share of peak"]
    large = only(cells["level 32"])
    return (
        f"{table(header, rows)}\n\nThe measured peak is {peak / 1e9:.1f}·10⁹ multiply-adds a second in "
        f"double precision; the share is of twice that.\nL = 32 on the 7-coefficient mask takes "
        f"{seconds(large.time)} and {large.peak - large.idle:.1f} MB above the idle process."
    )


def depth(cells):
    def cell(x):
        return f"{seconds(x.time)}, {x.peak - x.idle:,.0f} MB" if x else "out of reach"

    names, rows = ["fastsubdiv", *BASELINES], []
    for level, row in cells["depth"].items():
        fastest = min((row[name].time for name in BASELINES if name in row), default=None)
        ratio = times(fastest / row["fastsubdiv"].time) if fastest else ""
        rows.append([level, *(cell(row.get(name)) for name in names), ratio])
    return table(["L", *names, "against the fastest"], rows)


def sweeps(cells):
    runs = {name: row[""] for name, row in cells["sweep"].items()}
    each = {name: run.time / run.points for name, run in runs.items()}
    rows = []
    for name, run in runs.items():
        ours = name not in ("NumPy", "compiled loops")
        ratios = [
            times(each[b] / each[name]) if ours and "=16" in name else ""
            for b in ("NumPy", "compiled loops")
        ]
        label = name if ours else f"Algorithm 1, {name}, on {run.points:,} points"
        rows.append(
            [label, seconds(run.time), seconds(each[name]), *ratios, f"{run.inconclusive:.2%}"]
        )
    streamed, proved = only(cells["streaming"]), only(cells["range"])
    header = ["run", "time", "a mask", "against NumPy", "against compiled loops", "inconclusive"]
    return (
        f"{table(header, rows)}\n\nWith `out=`, 10⁸ points take {seconds(streamed.time)}, and the whole "
        f"process peaks at {streamed.peak:.0f} MB.\nThe 4-point C¹ range on [-0.1, 0.3] is proved in "
        f"{seconds(proved.time)}, with {proved.undecided:.1e} undecided."
    )


def holder(cells):
    runs = ((name, row[""]) for name, row in cells["holder"].items())
    rows = [
        [n, seconds(x.time), f"{x.vertices:,}", f"{x.width:.1e}", f"{x.other:.1e}"] for n, x in runs
    ]
    return table(["filter", "time", "vertices", "width", "Gripenberg's width"], rows)


def _runs(cells, group):
    return {name: row[""] for name, row in cells[group].items()}


def settled_checks(cells):
    rows = [
        [name, seconds(x.time), f"{x.level:,}", f"{x.vertices:,}"]
        for name, x in _runs(cells, "settled check").items()
    ]
    return table(["test", "time", "level proved", "vertices"], rows)


def settled_sweeps(cells):
    rows = []
    for name, row in cells["settled sweep"].items():
        plain, settled = row["levels"], row["settled"]
        figures = [text for x in (plain, settled) for text in (seconds(x.time), f"{x.open:.4%}")]
        rows.append([name, *figures, f"{settled.time / plain.time:.1f}"])
    return table(["sweep", "levels alone", "open", "`settle=True`", "open", "ratio of times"], rows)


def exact_ranges(cells):
    rows = [
        [name, seconds(x.time), str(x.segments), f"{x.undecided:.0e}", "; ".join(x.ends)]
        for name, x in _runs(cells, "exact range").items()
    ]
    return table(["test", "time", "segments", "undecided", "ends"], rows)


def radii(cells):
    rows = [
        [name, x.shape, seconds(x.time), str(x.letters), f"{x.width:.1e}"]
        for name, x in _runs(cells, "jsr").items()
    ]
    return table(["set", "matrices", "time", "length of the word", "relative width"], rows)


def holder_map(cells):
    runs = _runs(cells, "holder map")
    ours = runs["map"]
    each = ours.time / ours.points
    rows = [["`holder_map`", f"{ours.points:,}", seconds(each), f"{ours.narrow:.2%}", ""]]
    if (loop := runs.get("loop")) is not None:  # it needs the project's history
        figures = [f"{loop.points:,}", seconds(loop.each), f"{loop.narrow:.2%}"]
        rows.append(["a loop over `holder`, release 0.1", *figures, ""])
        rows[0][-1] = times(loop.each / each)
    return table(["run", "points", "a point", "within 10⁻³", "against the loop"], rows)


def lattices(cells):
    rows = [
        [f"`{name}`", seconds(row["smoothness"].time)]
        + [f"{seconds(row[x].time)}, {row[x].width:.0e}" for x in ("holder", "sobolev")]
        for name, row in cells["lattices"].items()
    ]
    families = [[job, seconds(x.time)] for job, x in _runs(cells, "lattice families").items()]
    header = ["mask", "`smoothness`", "`holder`", "`sobolev`"]
    return f"{table(header, rows)}\n\n{table(['job', 'time'], families)}"


def start(cells):
    states = ["cold", "cached", "warm"]
    rows = [[name, *(seconds(row[s].time) for s in states)] for name, row in cells["start"].items()]
    return table(["command", *states], rows)


def growth(cells):
    pairs = {job: (row["1"].time, row["10"].time) for job, row in cells["growth"].items()}
    swept = only(cells["ten times"])
    pairs["`sweep`, 10⁶ points (mean of ten)"] = swept.small, swept.large
    rows = [[job, seconds(a), seconds(b), f"{b / a:.1f}"] for job, (a, b) in pairs.items()]
    refusal = max(row[""].time for row in cells["refusal"].values())
    jobs = [row[""] for row in cells["giving way"].values()]
    return (
        f"{table(['job', 'usual size', 'ten times that', 'ratio'], rows)}\n\nThe slowest of {len(cells['refusal'])} "
        f"refusals of oversized text takes {seconds(refusal)}.\nAmong `check`, `norms`, `holder`, "
        f"`parameter_range` and `sweep`, a time limit is overrun by at most "
        f"{seconds(max(x.late for x in jobs))} and Ctrl-C takes effect within {seconds(max(x.slow for x in jobs))}."
    )


def headlines(cells, run):
    binary = list(cells["dense"].values())[:2]
    ratios = " and ".join(times(row["np.convolve"].time / row["fastsubdiv"].time) for row in binary)
    ours, numpy = cells["sweep"][MAIN_SWEEP][""], cells["sweep"]["NumPy"][""]
    deep = next(row for level, row in cells["depth"].items() if level.startswith("451"))
    db10 = cells["holder"]["db10"][""]
    rows = [
        ["all norms to L = 22, masks of 7 and 11 coefficients", f"{ratios} Algorithm 1 in NumPy"],
        [
            "a sweep of a million masks to L = 16",
            f"{seconds(ours.time)}: {times(numpy.time / numpy.points / ours.time * ours.points)} NumPy",
        ],
        ["first contractive level at L = 451", seconds(deep["fastsubdiv"].time)],
        [f"Hölder exponent of db10, to {db10.width:.0e}", seconds(db10.time)],
    ]
    cores = run["machine_info"]["cpu"]["count"]
    return table(["job", f"on {cores} cores with {widest_vectors(run)}"], rows)


def main(path):
    run = json.loads(Path(path).read_text())
    cells = defaultdict(lambda: defaultdict(dict))
    for result in run["benchmarks"]:
        group, row, column = result["extra_info"]["cell"]
        cells[group][row][column] = SimpleNamespace(
            time=result["stats"]["min"], **result["extra_info"]
        )
    writers = [dense, depth, sweeps, holder, start, growth, holder_map, lattices]
    writers += [settled_checks, settled_sweeps, exact_ranges, radii, *kernel_tables.BLOCKS]
    blocks = {write.__name__: write(cells) for write in writers}
    blocks |= {"machine": machine(run), "headlines": headlines(cells, run)}
    marked = re.compile(r"(<!-- (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
    for page in (ROOT / "docs" / "benchmarks.md", ROOT / "README.md"):
        text = marked.sub(lambda m: f"{m[1]}{blocks[m[2]]}\n{m[3]}", page.read_text("utf-8"))
        page.write_text(text, "utf-8")


if __name__ == "__main__":
    main(sys.argv[1])
