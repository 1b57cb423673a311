"""The rows of `--method closed-form`."""

from antsim.errors import InputError
from antsim.model.rates import Model
from antsim.theory.ring import infinite as infinite_ring
from antsim.theory.ring.currents import parallel_hop_probability
from antsim.theory.ring.product_form import product_form
from antsim.theory.rows import APPROXIMATED_MODELS, SOLVER_ADVICE, Case, Row, describe
from antsim.theory.trail import rows as trail_rows
from antsim.theory.trail.known import lattice_current, ring_form


def _why_no_closed_form(model: Model) -> str:
    if model.is_parallel:
        return f"{model.name} has a closed form only at f = 0 and f = 1, not at f = {model.f:g}"
    if model.kind.has_tuned_evaporation:
        return (
            f'negative_rates = "clamp" changes a rate at {describe(model.parameters)}, '
            'and that model has no closed form (the default, "reverse", has one)'
        )
    if model.name == "antal-schutz":
        return "antal-schutz has no closed form at Q01 = -1, where a lone ant never moves"
    return f"the {model.name} model has no closed form"


def check(case: Case) -> None:
    model, lattice = case.model, case.lattice
    if lattice.is_open:
        trail_rows.check_closed_form(case)
    elif not lattice.is_plain_ring:
        if ring_form(model, case.length, lattice) is None:
            raise InputError(f"a ring with these hop_factors has no closed form; {SOLVER_ADVICE}")
    elif product_form(model) is None and parallel_hop_probability(model) is None:
        advice = "use --method master-equation on a small ring (such as --length 10)"
        if model.name in APPROXIMATED_MODELS:
            advice += ", or the approximations --method mean-field and --method zero-range"
        raise InputError(f"{_why_no_closed_form(model)}; {advice}")


def rows(case: Case) -> list[Row]:
    if case.lattice.is_open:
        return trail_rows.closed_form_rows(case)
    model, density = case.model, case.density
    form = ring_form(model, case.length, case.lattice)
    marked = 1.0 - model.f if form is None else form.pheromone_fraction
    if case.is_finite:
        current = lattice_current(model, case.length, case.ants, case.lattice)
        row = case.flow_from_current(current, marked)
    elif form is not None:
        row = case.flow(infinite_ring.velocity(form, density), marked)
    else:
        p = parallel_hop_probability(model)
        assert p is not None
        row = case.flow(infinite_ring.parallel_velocity(p, density), marked)
    if form is not None:
        row["compressibility"] = infinite_ring.compressibility(form, density)
        row["wave_speed"] = infinite_ring.wave_speed(form, density)
        row["velocity_max_density"], row["velocity_max"] = infinite_ring.velocity_maximum(form)
    return [row]
