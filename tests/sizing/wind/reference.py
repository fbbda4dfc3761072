"""Slow, plain versions of the firming mathematics, written apart from the product's."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog


def ar1(seed, steps, sigma=170.0, rho=0.9, mean=0.0):
    noise = np.random.default_rng(seed).normal(size=steps)
    for step in range(1, steps):
        noise[step] = rho * noise[step - 1] + np.sqrt(1 - rho**2) * noise[step]
    return np.clip(sigma * noise + mean, -1000, 1000)


def simulate(
    errors_kw, power, energy, band, events=False, hours=1.0, eta=(1, 1), prices=(1, 1), aux=0, soc=0.5
):
    """The penalties left, and the energy drawn from the store, for any array of sizes."""
    store = soc * energy + 0.0 * power
    paid, drawn = 0.0 * store, 0.0 * store
    for error in errors_kw - aux:
        beyond = abs(error) - band
        if beyond <= 0:
            continue
        if error > 0:
            flow = np.minimum(np.minimum(beyond, power), (energy - store) / eta[0] / hours)
            store = store + flow * eta[0] * hours
        else:
            flow = np.minimum(np.minimum(beyond, power), store * eta[1] / hours)
            store = store - flow / eta[1] * hours
            drawn = drawn + flow / eta[1] * hours
        left = beyond - flow
        paid = paid + prices[int(error < 0)] * (left > 1e-9 if events else left * hours)
    return paid, drawn


def avoided(errors_kw, power, energy, band, aux=0, **terms):
    bare = simulate(errors_kw, 0.0, 0.0, band, **terms)[0]
    return 1 - simulate(errors_kw, power, energy, band, aux=aux, **terms)[0] / bare


def least_capital_by_programme(errors_kw, band, target, per_kw, per_kwh):
    """Exact for a lossless battery and penalties by energy, where taking all it can at once is optimal."""
    excess = (errors_kw - np.clip(errors_kw, -band, band))[np.abs(errors_kw) > band]
    n = excess.size
    # Variables: power, energy, each step's flow, each step's closing charge.
    one, ones, none = sparse.eye(n), np.ones((n, 1)), np.zeros((n, 1))
    opening = -0.5 * np.eye(n, 1)
    balance = sparse.hstack([none, opening, -sparse.diags(np.sign(excess)), one - sparse.eye(n, k=-1)])
    limits = sparse.bmat([[-ones, none, one, None], [none, -ones, None, one], [None, None, -ones.T, None]])
    return linprog(
        np.r_[per_kw, per_kwh, np.zeros(2 * n)],
        A_ub=limits,
        b_ub=np.r_[np.zeros(2 * n), -target * np.abs(excess).sum()],
        A_eq=balance,
        b_eq=np.zeros(n),
        bounds=[(0, None)] * 2 + [(0, abs(x)) for x in excess] + [(0, None)] * n,
    ).fun
