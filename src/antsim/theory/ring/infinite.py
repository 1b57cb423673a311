"""Closed forms on the infinite ring, written to stay accurate at y = 1 and near ρ = 0 and 1."""

import math

from antsim.theory.ring.product_form import ProductForm


def stiffness(y: float, density: float) -> float:
    """s = sqrt((1 − 2ρ)² + 4ρ(1 − ρ)/y): the compressibility over that of independent cells."""
    return math.sqrt((1 - 2 * density) ** 2 + 4 * density * (1 - density) / y)


def fugacity_per_density(y: float, density: float) -> float:
    """z/ρ, where z is the ratio of successive headway probabilities. It is 1/y at ρ = 0."""
    s = stiffness(y, density)
    if density < 0.5:
        return 4 * (1 - density) / (y * (1 + s) * (s + (1 - 2 * density)))
    return (s + (2 * density - 1)) / ((1 + s) * density)


def velocity(form: ProductForm, density: float) -> float:
    return (1 - density) * form.pushed_rate * fugacity_per_density(form.y, density)


def compressibility(form: ProductForm, density: float) -> float:
    return density * (1 - density) * stiffness(form.y, density)


def wave_speed(form: ProductForm, density: float) -> float:
    """dj/dρ, from j = (1 − ρ)·u[2]·z and dz/dρ = z/(ρ·s). Positive along the ants' motion."""
    per_density = fugacity_per_density(form.y, density)
    return form.pushed_rate * per_density * ((1 - density) / stiffness(form.y, density) - density)


def velocity_maximum(form: ProductForm) -> tuple[float, float]:
    """The density and the height of the velocity's interior maximum; NaN unless y > 2."""
    y = form.y
    if y <= 2:
        return math.nan, math.nan
    return (2 * y - 4) / (3 * y - 4), form.pushed_rate * y / (4 * (y - 1))


def parallel_velocity(p: float, density: float) -> float:
    """The velocity of the parallel TASEP with hop probability p."""
    return 2 * p * (1 - density) / (1 + math.sqrt((1 - p) + p * (1 - 2 * density) ** 2))
