"""The ratio of two sums over independent groups, when the denominator scatters too."""

import math
from dataclasses import astuple, dataclass

import numpy as np

_ROUNDING = 1e-13  # of a sum of squares; a smaller share of it is no scatter


@dataclass(frozen=True)
class RatioMoments:
    """Sums over groups of their numerators x[quantity] and their one denominator w."""

    counted: int  # the groups with w > 0
    x: np.ndarray
    w: float
    xx: np.ndarray
    xw: np.ndarray
    ww: float

    @classmethod
    def of(cls, numerators: np.ndarray, denominators: np.ndarray) -> "RatioMoments":
        x, w = numerators.astype(float), denominators.astype(float)
        products = (x * x).sum(axis=0), (x * w[:, None]).sum(axis=0), float((w * w).sum())
        return cls(int(np.count_nonzero(w)), x.sum(axis=0), float(w.sum()), *products)

    def __add__(self, other: "RatioMoments") -> "RatioMoments":
        return RatioMoments(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    @property
    def mean(self) -> np.ndarray:
        return self.x / (self.w or math.nan)

    @property
    def dof(self) -> int:
        return max(self.counted - 1, 0)

    @property
    def error(self) -> np.ndarray:
        """One standard error, from the scatter of x − mean·w. NaN unless two groups count."""
        if not self.dof:
            return np.full_like(self.x, math.nan)
        squares = self.xx - 2 * self.mean * self.xw + self.mean**2 * self.ww
        squares[squares < _ROUNDING * self.xx] = 0
        return np.sqrt(squares * self.counted / self.dof) / self.w
