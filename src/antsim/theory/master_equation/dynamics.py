"""The dynamic correlation on a small ring, from the time evolution of the master equation.

Rotations commute with the dynamics, so each Fourier mode n̂_k of the occupation evolves under its
own block G_k of the generator. The correlation is the inverse Fourier transform of
⟨conj(n̂_k)·exp(G_k·t) n̂_k⟩/L, averaged over the stationary state.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.linalg import expm
from scipy.sparse import csr_array, vstack
from scipy.sparse.linalg import expm_multiply, gmres, spsolve

from antsim.errors import AntsimError, InputError
from antsim.model.job import Sweep
from antsim.model.rates import Model
from antsim.theory.master_equation.averages import ALWAYS_FACTORISE, NOT_CONVERGED, Averages
from antsim.theory.master_equation.chain import Chain
from antsim.theory.master_equation.classes import Classes
from antsim.theory.master_equation.events import build_chain
from antsim.theory.master_equation.rings import Rings
from antsim.theory.master_equation.size import refuse_large_ring
from antsim.theory.rows import cases

MOST_ROWS = 10**6
MOST_DENSE_ORBITS = 2000
MOST_OPERATIONS = 1e11  # multiplications, roughly; a few minutes


def correlation_columns(sweep: Sweep, lags: Sequence[float]) -> dict[str, np.ndarray]:
    """Long format: one row for each point of the sweep, each lag and each distance."""
    if not all(lattice.is_plain_ring for lattice in sweep.lattices):
        raise InputError("dynamic_correlation is calculated only for rings without hop_factors")
    if not sweep.lengths:
        raise InputError(
            "the master equation gives dynamic_correlation only on a small ring; give a length, "
            "or measure it with antsim run"
        )
    points = cases(sweep)
    for case in points:
        refuse_large_ring(case.model, case.length, case.ants)
    if (rows := len(lags) * sum(case.length for case in points)) > MOST_ROWS:
        raise InputError(
            f"dynamic_correlation would have {rows:,} rows (the limit is {MOST_ROWS:,}); take "
            "fewer points or lags"
        )
    tables = []
    for case in points:
        values = dynamic_correlation(case.model, case.length, case.ants, lags)
        own = case.labels | {"method": "master-equation"}
        table = {key: np.full(values.size, value) for key, value in own.items()}
        table["lag"] = np.repeat(lags, case.length)
        table["distance"] = np.tile(np.arange(case.length), len(lags))
        tables.append(table | {"dynamic_correlation": values.ravel()})
    return {key: np.concatenate([table[key] for table in tables]) for key in tables[0]}


def dynamic_correlation(model: Model, length: int, ants: int, lags: Sequence[float]) -> np.ndarray:
    """C(r, t) = ⟨n_{i−r}(t)·n_i(0)⟩ − ρ² in the stationary state, as [lag, distance].

    The lags must ascend, and be whole numbers if the update is parallel.
    """
    refuse_large_ring(model, length, ants)
    if ants in (0, length):
        return np.zeros((len(lags), length))
    chain, orbits = _stationary_class(build_chain(model, length, ants))
    occupation = np.ones((chain.size, length))
    np.put_along_axis(occupation, Rings(length, length - ants).positions[orbits], 0, axis=1)
    probability = _stationary_probabilities(chain)

    # Turning a ring one cell to the right multiplies its mode k by exp(2πi·k/L).
    modes = np.fft.rfft(occupation).conj()
    spectrum = np.zeros((len(lags), modes.shape[1]), dtype=complex)  # mode 0 is the ρ² taken off
    for momentum in range(1, modes.shape[1]):
        carriers = chain.carriers(momentum)
        mode = modes[carriers, momentum]
        for row, later in enumerate(_evolve(chain, momentum, mode, lags)):
            spectrum[row, momentum] = np.vdot(probability[carriers] * mode, later)
    return np.fft.irfft(spectrum, length) / length


def _stationary_class(chain: Chain) -> tuple[Chain, np.ndarray]:
    """The chain on the orbits that occur in the long run, and their numbers in the whole chain."""
    classes = Classes(chain)
    if (count := classes.count_stationary_states()) > 1:
        raise InputError(
            f"the ring has {count} stationary states, so its dynamic correlation depends on the "
            "start; measure it with antsim run"
        )
    return next(classes.closed_with_members())


def _stationary_probabilities(chain: Chain) -> np.ndarray:
    """Solve π·G = 0, with the sum of π in place of one equation, and check the result."""
    if chain.size == 1:
        return np.ones(1)
    generator = chain.generator()
    leaving = -generator.diagonal()
    # The unknowns are the flows π·leaving, which are of one size even if the rates are not.
    balance = (generator.T / leaving).tocsr()
    system = vstack([np.full((1, chain.size), chain.size**-0.5), balance[1:]], format="csc")
    right = np.eye(1, chain.size)[0]
    if chain.size <= ALWAYS_FACTORISE:
        flows = spsolve(system, right)
    else:
        flows = gmres(system, right, rtol=1e-13, restart=150, maxiter=20)[0]
    probability = flows / leaving / (flows / leaving).sum()
    # `Averages` brackets its means rigorously, so it can vouch for these probabilities.
    if not np.isclose(probability @ leaving, Averages(chain).mean(leaving), rtol=1e-9, atol=0):
        raise AntsimError(NOT_CONVERGED)
    return probability


def _evolve(
    chain: Chain, momentum: int, values: np.ndarray, lags: Sequence[float]
) -> Iterator[np.ndarray]:
    """For each lag, the expected value of a quantity that much later, from each orbit."""
    generator = chain.generator(momentum)
    is_dense = _prefers_dense(chain, generator, lags[-1])
    for span in np.diff(lags, prepend=0):
        if is_dense and chain.is_parallel:
            step = generator.toarray() + np.eye(len(values))
            values = np.linalg.matrix_power(step, round(span)) @ values
        elif is_dense:
            values = expm(generator.toarray() * span) @ values
        elif chain.is_parallel:
            for _ in range(round(span)):
                values = values + generator @ values
        else:
            values = expm_multiply(generator * span, values)
        yield values


def _prefers_dense(chain: Chain, generator: csr_array, longest_lag: float) -> bool:
    """Sparse products cost in proportion to the lag, and dense powers to its logarithm."""
    products = longest_lag * (1 if chain.is_parallel else 5 * chain.total(1.0).max())
    sparse_work = products * (generator.nnz + 10_000)  # a product has a fixed cost too
    if chain.size <= MOST_DENSE_ORBITS:
        return bool(chain.size**3 < sparse_work)
    if sparse_work * chain.length / 2 > MOST_OPERATIONS:
        raise InputError(
            f"a lag of {longest_lag:g} is too long for the master equation on this ring; "
            "take shorter lags or a shorter ring"
        )
    return False
