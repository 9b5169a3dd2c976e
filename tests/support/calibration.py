"""Each way of solving, as a function from a seed to the share of the rounding estimate it uses."""

from functools import partial

import numpy as np

from slq_mpi import bilinear_forms, quadratic_form
from slq_mpi.runtime.startup import communicator

from .families import FAMILIES, pencil, share_used
from .problems import exact, gaussian


def drawn(family, seed):
    """Collective. Rank 0's copy, since LAPACK's last bits may differ between ranks."""
    return communicator().bcast(family(np.random.default_rng(seed)))


def every_step(case, steps, **options):
    result = quadratic_form(
        case.a, case.v, case.z, B=case.b, tol=0, max_iterations=steps, history=True, **options
    )
    return max(
        share_used(found, case.truth) for found in (result, result.history) if found.values.size
    )


def by_method(method, seed):
    family, kernel = list(FAMILIES)[seed % 6], ("fused", "petsc")[seed // 6 % 2]
    sizes = {"largest": 3.5} if method == "direct" and family in ("hub", "constant") else {}
    case = drawn(partial(FAMILIES[family], **sizes), seed)
    options = {"method": method, "kernel": kernel, "allow_complex": method in ("cocg", "cocr")}
    if method == "direct":
        return share_used(quadratic_form(case.a, case.v, case.z[:3], **options), case.truth[:3])
    return every_step(case, 12 if family in ("dense", "hub", "constant") else 150, **options)


def by_function(seed):
    case = drawn(list(FAMILIES.values())[seed % 4], seed)
    return every_step(case._replace(a=case.a.dot), 12 if seed % 4 else 150)


def by_mass_solver(solver, seed):
    return every_step(drawn(pencil, seed), 60, mass_solver=solver)


def by_shift_invert(seed):
    """σ is among the shifts, and so at times next to an eigenvalue or on one."""
    case = drawn((pencil, pencil, *(FAMILIES[f] for f in ("spectra", "penalties")))[seed % 4], seed)
    sigma, method = case.z[seed % 5].real, ("lanczos", "minres")[seed % 7 == 0]
    if seed % 3 == 0:  # with a tolerance, the solves are refined only as far as it needs
        found = quadratic_form(case.a, case.v, case.z, B=case.b, shift_invert=sigma)
        return share_used(found, case.truth)
    return every_step(case, 60, shift_invert=sigma, method=method)


def by_block(seed):
    """Up to nine vectors, of which some may be zero, repeated or all but dependent."""
    family = [*FAMILIES.values()][(0, 0, 4, 5)[seed % 4]] if seed % 5 else pencil
    case, rng = drawn(family, seed), np.random.default_rng([seed, 1])
    v = gaussian(rng, (case.v.size, rng.integers(2, 10)), rng.random() < 0.3) * abs(case.v)[:, None]
    v[:, 0] = case.v if np.iscomplexobj(v) else case.v.real
    v[:, -1] = rng.choice([0, 1]) * v[:, 0] + rng.choice([0, 1e-9, 1, 1]) * v[:, -1]
    options = {"B": case.b, "pairs_by": "block", "kernel": ("fused", "petsc")[seed % 3 == 0]}
    options |= {"shift_invert": case.z[0].real} if seed % 7 == 0 else {}
    result = bilinear_forms(case.a, v, case.z, tol=0, max_iterations=20, **options)
    truth = exact(case.a, v, case.z, mass=case.b)
    early = bilinear_forms(
        case.a, v, case.z, tol=1e-5, max_iterations=int(rng.integers(1, 9)), **options
    )
    return max(share_used(found, truth) for found in (result, early))


WAYS = {name: partial(by_method, name) for name in ("lanczos", "minres", "cocg", "cocr", "direct")}
WAYS |= {"block": by_block, "function": by_function, "shift-invert": by_shift_invert}
WAYS |= {f"mass-{name}": partial(by_mass_solver, name) for name in ("direct", "chebyshev")}
