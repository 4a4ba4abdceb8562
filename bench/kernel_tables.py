"""The tables of the kernels' own outputs, of each vector width, and of the jobs against release 0.1."""

from formatting import only, seconds, table, times


def outputs(cells):
    rows = []
    for job, row in cells["outputs"].items():
        ours = row["fastsubdiv"].time
        ratios = [times(row["NumPy"].time / ours), f"{ours / row['fill'].time:.2f}"]
        rows.append([job, seconds(ours), seconds(row["one thread"].time), *ratios])
    header = ["job", "time", "one thread", "against NumPy", "over the time to fill the output"]
    return table(header, rows)


def targets(cells):
    names = [name for name in next(iter(cells["targets"].values())) if name != "NumPy"]
    rows = []
    for job, row in cells["targets"].items():
        numpy = row["NumPy"].time * getattr(row["NumPy"], "scale", 1)
        ours = [row[name].seconds for name in names]
        rows.append([job, *(f"{seconds(x)}, {times(numpy / x)}" for x in ours)])
    return table(["job, and its time against NumPy", *names], rows)


def against_release(cells):
    rows = []
    for job, row in cells["release"].items():
        run = row[""]
        numpy = times(run.numpy / run.time) if hasattr(run, "numpy") else ""
        rows.append(
            [job, seconds(run.time), seconds(run.released), times(run.released / run.time), numpy]
        )
    header = ["job", "time", "release 0.1", "against it", "against NumPy"]
    filling = seconds(only(cells["compile"]).time)
    return f"{table(header, rows)}\n\n`fastsubdiv compile` fills an empty cache in {filling}."


BLOCKS = (outputs, targets, against_release)
