"""Robinson kernels with values in [0, 1]."""

import math
from collections.abc import Callable

from .._backend import Array, clamp, namespace

Kernel = Callable[[Array, Array, int], Array]


def linear(alpha: float = 1.0) -> Kernel:
    """F_alpha = 1 - alpha |i - j| / n, the family of the paper's lower bound."""
    return lambda low, high, n: 1 - alpha * (high - low) / n


def vanishing() -> Kernel:
    """The paper's first example: 1/2 - |i - j| / n, and zero from n / 2 places on."""
    return lambda low, high, n: clamp(0.5 - (high - low) / n, 0.0)


def jump(alpha: float = 0.5, drop: float = 0.3, at: float = 0.2) -> Kernel:
    """The paper's second example: F_alpha, less `drop` (its Delta / n) beyond `at` * n places."""
    return lambda low, high, n: (
        1 - alpha * (high - low) / n - drop * namespace(low).astype(high - low > at * n, low.dtype)
    )


def plateaus(length: int = 2) -> Kernel:
    """The paper's third example: 1 - floor(|i - j| / length) / n."""
    return lambda low, high, n: 1 - namespace(low).floor((high - low) / length) / n


def band(width: float = 0.05) -> Kernel:
    """Exponential decay, by a factor of e every `width` * n places."""
    return lambda low, high, n: namespace(low).exp((low - high) / (width * n))


def bell(width: float = 0.1) -> Kernel:
    """Gaussian decay, which is flat along the diagonal."""
    return lambda low, high, n: namespace(low).exp(-(((high - low) / (width * n)) ** 2))


def power_law(places: float = 4.0) -> Kernel:
    """1 / (1 + |i - j| / places): a sharp diagonal with a long tail, as in Hi-C maps."""
    return lambda low, high, n: 1 / (1 + (high - low) / places)


def warped(width: float = 0.25) -> Kernel:
    """Not Toeplitz: a band along an axis that is stretched in some parts and squeezed in others."""

    def axis(x: Array) -> Array:
        return (x + 0.12 * namespace(x).sin(2 * math.pi * x) + x * x * x) / 2

    return _band_along(axis, width)


def widening(width: float = 0.1) -> Kernel:
    """Not Toeplitz: a band that grows twentyfold wider from one end to the other."""
    return _band_along(lambda x: namespace(x).log(1 + 20 * x) / math.log(21), width)


def product() -> Kernel:
    """Not Toeplitz: a rising function of the lower place times a falling one of the higher."""
    return lambda low, high, n: (1 + 4 * (low / n) ** 2) * (1 - 0.6 * high / n) / 2.1


def blocks(count: int = 4) -> Kernel:
    """Not Toeplitz: a linear decay, plus a constant inside each of `count` equal blocks."""

    def kernel(low: Array, high: Array, n: int) -> Array:
        xp = namespace(low)
        together = xp.floor(count * low / n) == xp.floor(count * high / n)
        return 0.6 * (1 - (high - low) / n) + 0.4 * xp.astype(together, low.dtype)

    return kernel


def _band_along(axis: Callable[[Array], Array], width: float) -> Kernel:
    return lambda low, high, n: namespace(low).exp((axis(low / n) - axis(high / n)) / width)
