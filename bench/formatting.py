"""How the benchmarks' figures are written in a table."""


def seconds(value):
    unit, scale = next(((u, s) for u, s in (("s", 1), ("ms", 1e3)) if value * s >= 1), ("µs", 1e6))
    return f"{float(f'{value * scale:.3g}'):g} {unit}"


def times(ratio):
    text = f"{float(f'{ratio:.3g}'):,g}×"
    return text if ratio >= 1 else f"**{text}, a loss**"


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def only(cells):
    return cells[""][""]
