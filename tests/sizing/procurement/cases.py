"""Requests to test with, and a solver that shares nothing with the product."""

import warnings

import numpy as np
from quantecon.markov import DiscreteDP, backward_induction
from scipy import sparse

from sizing.core.context import Context
from sizing.procurement.job import plan_procurement
from sizing.procurement.policy import Policy
from sizing.procurement.schema import ProcurementRequest


def random_market(random, reservoirs, prices, periods):
    levels = random.uniform(20, 120, (reservoirs, prices, 1))
    return {
        "duration_curves": (levels * random.lognormal(0, 0.6, (reservoirs, prices, periods)) - 25).tolist(),
        "reservoir_transition": random.dirichlet(np.ones(reservoirs), reservoirs).tolist(),
        "price_transition": random.dirichlet(np.ones(prices), prices).tolist(),
        "stickiness": float(random.uniform()),
        "initial_state": {
            "reservoir": int(random.integers(reservoirs)),
            "price": int(random.integers(prices)),
            "background": int(random.integers(prices)),
        },
    }


def small_case(seed):
    """A period makes 4 t, and every other amount is whole tonnes, so most lie between its multiples."""
    random = np.random.default_rng(seed)
    days, periods, store = (int(random.integers(*span)) for span in ((1, 8), (1, 6), (0, 36)))
    return {
        "days": days,
        "plant": {
            "tonnes_per_day": 4 * periods,
            "tonnes_per_mwh": 0.5,
            "initial_stock_tonnes": int(random.integers(store + 1)),
            "max_stock_tonnes": store,
            "holding_cost_per_tonne_day": float(random.uniform(0, 4)),
            "shortage_cost_per_tonne": float(random.choice([30, 120, 250, 5000])),
            "terminal_value_per_tonne": float(random.choice([0, 0, 90, 200, -20])),
        },
        "shipments": [
            {"day": int(random.integers(days)) + 1, "tonnes": int(random.integers(30))} for _ in range(4)
        ],
        "discount_per_day": float(random.choice([1, 0.97])),
        "market": random_market(random, int(random.integers(1, 3)), int(random.integers(1, 4)), periods),
    }


def medium_case(**changes):
    plant = {
        "tonnes_per_day": 24,
        "tonnes_per_mwh": 0.5,
        "initial_stock_tonnes": 10,
        "max_stock_tonnes": 200,
        "holding_cost_per_tonne_day": 0.3,
        "shortage_cost_per_tonne": 5000,
    }
    return {
        "days": 16,
        "plant": plant | changes.pop("plant", {}),
        "shipments": [{"day": 7, "tonnes": 110}, {"day": 16, "tonnes": 170}],
        "discount_per_day": 0.999,
        "market": random_market(np.random.default_rng(1), 2, 3, 24),
    } | changes


def solve(body, context=None):
    context = context or Context()
    result = plan_procurement(ProcurementRequest(**body), context)
    return result, Policy(context.attachments.__getitem__)


def shipped_by_day(body):
    days, tonnes = ([each[name] for each in body["shipments"]] for name in ("day", "tonnes"))
    return np.bincount(days, tonnes, body["days"] + 1)[1:]


def market_chain(market):
    """[reservoir, price, background] today by the same tomorrow, flattened."""
    reservoir, price = np.array(market["reservoir_transition"]), np.array(market["price_transition"])
    chain = np.zeros((len(reservoir), len(price), len(price)) * 2)
    for u, x, v, next_u, next_x in np.ndindex(chain.shape[:5]):
        chance = reservoir[u, next_u] * price[v, next_x]
        chain[u, x, v, next_u, next_x, next_x] += chance * market["stickiness"]
        chain[u, x, v, next_u, next_x, v] += chance * (1 - market["stickiness"])
    return chain.reshape(len(reservoir) * len(price) ** 2, -1)


def solve_with_quantecon(body):
    """The cost and the first day's periods, over every whole tonne of stock and every action."""
    plant, market = body["plant"], body["market"]
    curves, chain = np.sort(market["duration_curves"]), market_chain(market)
    reservoirs, prices, periods = curves.shape
    step, stocks = plant["tonnes_per_day"] // periods, plant["max_stock_tonnes"] + 1
    spent = np.cumsum(np.pad(curves, ((0, 0), (0, 0), (1, 0))), axis=2) * step / plant["tonnes_per_mwh"]
    spent = np.repeat(spent.reshape(-1, periods + 1), prices, axis=0)
    value = np.repeat(plant["terminal_value_per_tonne"] * np.arange(stocks), len(chain))
    for shipped in shipped_by_day(body).astype(int)[::-1]:
        stock, state, run = np.indices((stocks, len(chain), periods + 1)).reshape(3, -1)
        stock, state, run = (part[stock + step * run - shipped < stocks] for part in (stock, state, run))
        left = stock + step * run - shipped
        cost = plant["holding_cost_per_tonne_day"] * stock + spent[state, run]
        cost += plant["shortage_cost_per_tonne"] * np.maximum(-left, 0)
        moves = np.zeros((stock.size, stocks, len(chain)))
        moves[np.arange(stock.size), np.maximum(left, 0)] = chain[state]
        moves = sparse.csr_matrix(moves.reshape(stock.size, -1))
        with warnings.catch_warnings(action="ignore"):  # that a discount of 1 suits only finite horizons
            day = DiscreteDP(-cost, moves, body["discount_per_day"], stock * len(chain) + state, run)
        (value, _), (actions,) = backward_induction(day, 1, value)
    start = np.ravel_multi_index(
        (plant["initial_stock_tonnes"], *market["initial_state"].values()),
        (stocks, reservoirs, prices, prices),
    )
    return -value[start], actions[start]
