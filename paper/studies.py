"""The images and the measured tables of docs/gallery/studies.md."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np
from estimates import Estimate
from matplotlib.figure import Figure
from scipy.optimize import curve_fit
from tables import markdown

import antsim
from antsim.observers import OBSERVABLES, SERIES
from antsim.plots.style import GREY, styled
from antsim.results.result import Result
from antsim.results.stored_sums import StoredSums
from antsim.theory.ring import kpz

COARSENING = {"Parallel": "coarsening", "Continuous time": "coarsening-continuous"}
DECADES = (1e3, 1e4, 1e5)  # each is the start of one
FIT_FROM = 1e4
PEAK_REACH, SHIFT_REACH, BIN_EDGES = 0.25, 2.0, np.linspace(-2, 2, 17)  # in widths w


def study_figures(results: Mapping[str, Result]) -> Iterator[tuple[str, Figure]]:
    figure = antsim.plot(results["fan"])
    with styled():
        for time in results["fan"].job.sample_times:
            figure.axes[0].plot([-time, time], [0, 1], ":", color="black", linewidth=0.8)
    yield "fan", figure
    yield "time-headways", antsim.plot(results["time-headways"], kind="time_headway", point=[0, 1])

    figure = antsim.plot([results[name] for name in COARSENING.values()], kind="gap_scale")
    times = np.array([1e5, 1e6])
    with styled():
        figure.axes[0].plot(times, 0.6 * np.sqrt(times), color=GREY, linewidth=0.8)
        figure.axes[0].text(3.5e5, 270, "$t^{1/2}$", color=GREY)
    yield "coarsening", figure
    yield "kpz", antsim.plot(results["kpz"], kind="dynamic_correlation")


def study_tables(results: Mapping[str, Result]) -> dict[str, str]:
    slopes = [f"Slope, 10{'³⁴⁵'[i]} to 10{'⁴⁵⁶'[i]}" for i in range(len(DECADES))]
    rows = [[update, *_exponents(results[name])] for update, name in COARSENING.items()]
    header = ["Lag t", "Width w", "Peak speed", "Peak height", "Largest distance from F"]
    return {
        "coarsening": markdown(["Update", *slopes, "Fitted α", "Fitted ℓ₀"], rows),
        "kpz": markdown(header, _peaks(results["kpz"])),
    }


def jackknife(groups: np.ndarray, estimator: Callable[[np.ndarray], list[float]]) -> list[Estimate]:
    """Estimates from the mean of equally large independent groups, each left out in turn."""
    count, total = len(groups), groups.sum(axis=0)
    without = np.array([estimator((total - group) / (count - 1)) for group in groups])
    return list(map(Estimate, estimator(total / count), without.std(axis=0) * np.sqrt(count - 1)))


def _exponents(result: Result) -> list[str]:
    point = result.points[0]
    observer, times = SERIES["gap_scale"](result.job, result.job.points[0]), point.time
    scales = observer.observe(point.trajectory.swapaxes(0, 1)).T
    return list(map(str, jackknife(scales, lambda mean: growth_exponents(times, mean))))


def growth_exponents(times: np.ndarray, scale: np.ndarray) -> list[float]:
    """The slope of log ℓ against log t in each decade; then α and ℓ₀ of ℓ = ℓ₀ + b·t^α."""
    decades = [(start <= times) & (times <= 10 * start) for start in DECADES]
    slopes = [np.polyfit(np.log(times[own]), np.log(scale[own]), 1)[0] for own in decades]
    late = times >= FIT_FROM
    (exponent, offset, _), _ = curve_fit(
        lambda t, exponent, offset, size: offset + size * (t / FIT_FROM) ** exponent,
        times[late],
        scale[late],
        p0=[0.5, 0.0, scale[late][0]],
        sigma=scale[late],  # the scatter grows about as the values do
    )
    return [*slopes, exponent, offset]


def _peaks(result: Result) -> Iterator[list[str]]:
    job, (point,), sums = result.job, result.job.points, StoredSums(result)
    observer = OBSERVABLES["dynamic_correlation"](job, point)
    counts = sums.read(0, f"counts_{observer.sums_name}").reshape(-1, *observer.sums_shape)
    groups = observer.finish(counts, sums.read(0, "counts_rings"))
    constants = kpz.scaling(point.model, point.density)
    for row, lag in enumerate(job.lags):
        speed, height, distance = jackknife(
            groups[:, row], lambda mean, lag=lag: peak_shape(constants, lag, mean)
        )
        width = f"{constants.width(lag):.1f}"
        yield [f"{lag:g}", width, str(speed), str(height), f"{distance.value:.3f}"]
    yield ["Theory", "", f"{constants.wave_speed:.5f}", f"{kpz.scaling_function(0):.5f}", ""]


def peak_shape(constants: kpz.Scaling, lag: float, correlation: np.ndarray) -> list[float]:
    """The speed of the peak, its scaled height, and the largest mean of (scaled − F) in a bin."""
    x, scaled = constants.collapse(lag, correlation)
    universal, top, near = kpz.scaling_function(x), abs(x) < PEAK_REACH, abs(x) < SHIFT_REACH
    height = kpz.scaling_function(0) * scaled[top].sum() / universal[top].sum()
    # For a small shift s, F(x − s) is F(x) − s·F′(x).
    slope = (kpz.scaling_function(x[near] + 0.01) - kpz.scaling_function(x[near] - 0.01)) / 0.02
    shift = -slope @ (scaled - universal)[near] / (slope @ slope)
    excess = np.histogram(x, BIN_EDGES, weights=scaled - universal)[0]
    distance = np.abs(excess / np.histogram(x, BIN_EDGES)[0]).max()
    return [constants.wave_speed + shift * constants.width(lag) / lag, float(height), distance]
