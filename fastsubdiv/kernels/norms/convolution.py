"""The iterated symbol by upsampled convolution in place, and its strided absolute sums."""

from fastsubdiv.arrays import Floats
from fastsubdiv.kernels.runtime.jit import kernel
from fastsubdiv.kernels.runtime.vectors import LANES, fma, load, magnitude, splat, store


@kernel
def convolve_upsampled(symbol: Floats, q: Floats, stride: int, low: int, high: int) -> None:
    """Multiply by q(z^stride), for the coefficients from `high - 1` down to `low`.

    A new coefficient needs only old ones at or below it, so going down needs no second buffer.
    Those past the old length must be zero.
    """
    while high > low:
        first = high - LANES
        taps = min(len(q), (high - 1) // stride + 1)
        if first >= max(low, (taps - 1) * stride):
            values = splat(0.0, LANES)
            for tap in range(taps):
                values = fma(
                    splat(q[tap], LANES), load(symbol, first - tap * stride, LANES), values
                )
            store(symbol, first, values)
            high = first
        else:
            high -= 1
            value = 0.0
            for tap in range(taps):
                value += q[tap] * symbol[high - tap * stride]
            symbol[high] = value


@kernel
def add_magnitudes(row: Floats, sums: Floats) -> None:
    """Add the absolute values of one stride of coefficients to the sums of their phases."""
    whole = len(row) - len(row) % LANES
    for i in range(0, whole, LANES):
        store(sums, i, load(sums, i, LANES) + magnitude(load(row, i, LANES)))
    for i in range(whole, len(row)):
        sums[i] += abs(row[i])
