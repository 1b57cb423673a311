"""The Kardar–Parisi–Zhang (KPZ) scaling form of the dynamic correlation.

With χ the compressibility and j(ρ) the current of the infinite ring, for 1 ≪ w ≪ L,

    C(r, t) + χ/L → (χ/w)·F((r − j′t)/w),    w = (sqrt(2χ)·|j″|·t)^(2/3).

F is the function of Prähofer and Spohn, J. Stat. Phys. 115, 255 (2004). It is calculated here.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev
from scipy.integrate import solve_bvp, solve_ivp
from scipy.special import airy

from antsim.model.rates import Model
from antsim.theory.ring import infinite as infinite_ring
from antsim.theory.ring.currents import parallel_hop_probability
from antsim.theory.ring.product_form import ProductForm, product_form

_REACH = 3.5  # F is below 1e-6 beyond this, and is taken as zero
_DEGREE = 44  # of the polynomial that is differentiated twice to give F
_FIRST_S, _AIRY_FROM, _LAST_S = -12.0, 6.0, 36.0


class Scaling(NamedTuple):
    """The three constants of the scaling form, for one model at one density."""

    compressibility: float  # χ
    wave_speed: float  # j′, in cells per unit time, positive along the ants' motion
    curvature: float  # j″. Where it is zero, the scaling form does not apply.

    def width(self, lag: float) -> float:
        """w, in cells."""
        return (math.sqrt(2 * self.compressibility) * abs(self.curvature) * lag) ** (2 / 3)

    def collapse(self, lag: float, correlation: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(r − j′t)/w and (C + χ/L)·w/χ, for C(r, t) at r = 0 … L − 1 along the last axis.

        The distance from the peak is taken the shorter way round the ring.
        """
        length, width = correlation.shape[-1], self.width(lag)
        offset = (np.arange(length) - self.wave_speed * lag + length / 2) % length - length / 2
        return offset / width, (correlation / self.compressibility + 1 / length) * width


def scaling(model: Model, density: float) -> Scaling | None:
    """The constants, or None for a model without a closed form."""
    if (form := product_form(model)) is not None:
        return Scaling(
            infinite_ring.compressibility(form, density),
            infinite_ring.wave_speed(form, density),
            _curvature(form, density),
        )
    if (p := parallel_hop_probability(model)) is not None:
        # The parallel TASEP has j = (1 − s)/2. At p = 1 and ρ = 1/2 that has a corner.
        s = math.sqrt((1 - p) + p * (1 - 2 * density) ** 2)
        if s > 0:
            speed, curvature = p * (1 - 2 * density) / s, -2 * p * (1 - p) / s**3
            return Scaling(density * (1 - density) * s, speed, curvature)
    return None


def _curvature(form: ProductForm, density: float) -> float:
    """The derivative of j′ = u[2]·(z/ρ)·((1 − ρ)/s − ρ), by the product rule."""
    s, free, repulsion = infinite_ring.stiffness(form.y, density), 1 - density, 1 - 1 / form.y
    log_slope = 4 * free * repulsion / (s * (1 + s))  # of z/ρ
    s_slope = -2 * (1 - 2 * density) * repulsion / s
    bracket = log_slope * (free / s - density) - 1 / s - free * s_slope / s**2 - 1
    return form.pushed_rate * infinite_ring.fugacity_per_density(form.y, density) * bracket


def scaling_function(x: np.ndarray | float) -> np.ndarray:
    """F(x), to within 1e-6. It is even, integrates to 1, and F(0) = 0.54246."""
    x = np.abs(x)
    return np.where(x < _REACH, _polynomial()(np.minimum(x, _REACH)), 0).clip(0)


@cache
def _polynomial() -> Chebyshev:
    """F = g″/4, where g(y) is the variance of the Baik–Rains distribution."""
    return Chebyshev.interpolate(_baik_rains_variance, _DEGREE, [-_REACH, _REACH]).deriv(2) / 4


def _baik_rains_variance(y: np.ndarray) -> np.ndarray:
    """g at values of y that lie symmetrically about 0, so that y[::-1] is −y.

    With u the Hastings–McLeod function, let a and b solve a′ = −u·b and b′ = −u·a − y·b in s,
    vanish as s → −∞, and have a → 1 as s → ∞. Then H(s) = F₂(s)·∫a(s, y)·a(s, −y) ds, with F₂
    the Tracy–Widom distribution, is the mean of max(s − y² − ξ, 0) over the Baik–Rains variable ξ.
    Since ξ has mean zero, 2∫H ds up to a large s is (s − y²)² + g(y).
    """
    u = _hastings_mcleod()

    def slopes(s: float, state: np.ndarray) -> np.ndarray:
        log_ratio, log_a, inner, _ = state.reshape(4, -1)  # the ratio is −b/a
        value, log_tracy_widom = u(s)
        ratio = np.exp(log_ratio)
        return np.concatenate(
            [
                value / ratio - y - value * ratio,
                value * ratio,
                np.exp(log_a + log_a[::-1]),
                math.exp(log_tracy_widom) * inner,
            ]
        )

    # Towards larger s these equations forget their start, so a rough one serves.
    start = np.zeros((4, y.size))
    start[0] = -np.arcsinh(y / (2 * u(_FIRST_S)[0]))
    solved = solve_ivp(slopes, (_FIRST_S, _LAST_S), start.ravel(), "DOP853", rtol=1e-12, atol=1e-12)
    _, log_a, _, outer = solved.y[:, -1].reshape(4, -1)
    return 2 * outer / np.exp(log_a + log_a[::-1]) - (_LAST_S - y**2) ** 2


def _hastings_mcleod() -> Callable[[float], tuple[float, float]]:
    """s → u(s) and log F₂(s), where u″ = 2u³ + s·u, u → Ai(s) as s → ∞, and (log F₂)″ = −u²."""

    def slopes(s: np.ndarray, state: np.ndarray) -> np.ndarray:
        u, slope, _ = state
        return np.array([slope, 2 * u**3 + s * u, slope**2 - s * u**2 - u**4])

    def ends(first: np.ndarray, last: np.ndarray) -> np.ndarray:
        asymptote = math.sqrt(-_FIRST_S / 2) * (1 + 1 / (8 * _FIRST_S**3))
        return np.array([first[0] - asymptote, last[0] - airy(_AIRY_FROM)[0], last[2]])

    s = np.linspace(_FIRST_S, _AIRY_FROM, 4000)
    guess = np.array([np.sqrt(np.logaddexp(0, -s) / 2), 0 * s, 0 * s])
    solution = solve_bvp(slopes, ends, s, guess, tol=1e-9, max_nodes=20_000).sol
    return lambda s: tuple(solution(s)[::2]) if s < _AIRY_FROM else (airy(s)[0], 0.0)
