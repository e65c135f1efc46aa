"""Robinson kernels with values in [0, 1]."""

import math
from collections.abc import Callable

from .._backend import Array, clamp, namespace

Kernel = Callable[[Array, Array, int], Array]


def linear(alpha: float = 1.0) -> Kernel:
    """Return F_alpha = 1 - alpha |i - j| / n, the family of the paper's lower bound.

    Parameters
    ----------
    alpha : float
        The fall from one end to the other.

    Returns
    -------
    callable
        A kernel, for `plant` or `signal`.
    """
    return lambda low, high, n: 1 - alpha * (high - low) / n


def vanishing() -> Kernel:
    """Return the paper's first example: 1/2 - |i - j| / n, and zero from n / 2 places on.

    Returns
    -------
    callable
        A kernel, for `plant` or `signal`.
    """
    return lambda low, high, n: clamp(0.5 - (high - low) / n, 0.0)


def jump(alpha: float = 0.5, drop: float = 0.3, at: float = 0.2) -> Kernel:
    """Return the paper's second example: F_alpha, less `drop` beyond `at` * n places.

    Parameters
    ----------
    alpha : float
        The steady fall from one end to the other.
    drop : float
        The height of the jump, which in the paper is Delta / n.
    at : float
        Its distance from the diagonal, as a share of the order.

    Returns
    -------
    callable
        A kernel, for `plant` or `signal`.
    """
    return lambda low, high, n: (
        1 - alpha * (high - low) / n - drop * namespace(low).astype(high - low > at * n, low.dtype)
    )


def plateaus(length: int = 2) -> Kernel:
    """Return the paper's third example: 1 - floor(|i - j| / length) / n.

    Parameters
    ----------
    length : int
        Of each plateau, in places.

    Returns
    -------
    callable
        A kernel, for `plant` or `signal`.
    """
    return lambda low, high, n: 1 - namespace(low).floor((high - low) / length) / n


def band(width: float = 0.05) -> Kernel:
    """Return a kernel that decays exponentially, by a factor of e every `width` * n places.

    Parameters
    ----------
    width : float
        As a share of the order.

    Returns
    -------
    callable
        A kernel, for `plant` or `signal`.
    """
    return lambda low, high, n: namespace(low).exp((low - high) / (width * n))


def bell(width: float = 0.1) -> Kernel:
    """Return a kernel that decays as a Gaussian, and so is flat along the diagonal.

    Parameters
    ----------
    width : float
        As a share of the order.

    Returns
    -------
    callable
        A kernel, for `plant` or `signal`.
    """
    return lambda low, high, n: namespace(low).exp(-(((high - low) / (width * n)) ** 2))


def power_law(places: float = 4.0) -> Kernel:
    """Return 1 / (1 + |i - j| / places): a sharp diagonal with a long tail, as in Hi-C maps.

    Parameters
    ----------
    places : float
        The distance at which the kernel has fallen to a half.

    Returns
    -------
    callable
        A kernel, for `plant` or `signal`.
    """
    return lambda low, high, n: 1 / (1 + (high - low) / places)


def warped(width: float = 0.25) -> Kernel:
    """Return a band along an axis that is stretched in some parts and squeezed in others.

    It is not Toeplitz.

    Parameters
    ----------
    width : float
        As a share of the warped axis.

    Returns
    -------
    callable
        A kernel, for `plant` or `signal`.
    """

    def axis(x: Array) -> Array:
        return (x + 0.12 * namespace(x).sin(2 * math.pi * x) + x * x * x) / 2

    return _band_along(axis, width)


def widening(width: float = 0.1) -> Kernel:
    """Return a band that grows twentyfold wider from one end to the other. It is not Toeplitz.

    Parameters
    ----------
    width : float
        As a share of the logarithmic axis.

    Returns
    -------
    callable
        A kernel, for `plant` or `signal`.
    """
    return _band_along(lambda x: namespace(x).log(1 + 20 * x) / math.log(21), width)


def product() -> Kernel:
    """Return a rising function of the lower place times a falling one of the higher.

    It is not Toeplitz.

    Returns
    -------
    callable
        A kernel, for `plant` or `signal`.
    """
    return lambda low, high, n: (1 + 4 * (low / n) ** 2) * (1 - 0.6 * high / n) / 2.1


def blocks(count: int = 4) -> Kernel:
    """Return a linear decay, plus a constant inside each of `count` equal blocks.

    It is not Toeplitz.

    Parameters
    ----------
    count : int
        The number of blocks.

    Returns
    -------
    callable
        A kernel, for `plant` or `signal`.
    """

    def kernel(low: Array, high: Array, n: int) -> Array:
        xp = namespace(low)
        together = xp.floor(count * low / n) == xp.floor(count * high / n)
        return 0.6 * (1 - (high - low) / n) + 0.4 * xp.astype(together, low.dtype)

    return kernel


def _band_along(axis: Callable[[Array], Array], width: float) -> Kernel:
    """Return an exponential band along an `axis`, which maps 0 to 1 onto itself."""
    return lambda low, high, n: namespace(low).exp((axis(low / n) - axis(high / n)) / width)
