"""The market in a request, fitted or explicit, checked and turned into arrays."""

from dataclasses import replace

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.context import Context
from sizing.core.errors import within
from sizing.core.messages import refusal
from sizing.procurement.market import ATTACHMENT, Market
from sizing.procurement.schema import MarketState, ProcurementMarket

_ROW_SUM_TOLERANCE = 1e-6
_PAPER_STICKINESS = 0.1


def resolve_market(given: ProcurementMarket, days: int, context: Context) -> Market:
    if (given.market_fit_id is None) == (given.duration_curves is None):
        raise refusal(
            "market",
            "not_one_market",
            "give either market_fit_id or duration_curves",
            text="Give either a market fitted earlier or price curves of your own, but not both.",
        )
    with within("market"):
        market = _explicit(given, days) if given.market_fit_id is None else _fitted(given, context)
        if given.stickiness is not None:
            market = replace(market, stickiness=given.stickiness)
        if (state := given.initial_state) is not None:
            with within("initial_state"):
                check_state(market, state)
            belief = market.belief if state.background == market.initial_state[2] else None
            market = replace(
                market, initial_state=(state.reservoir, state.price, state.background), belief=belief
            )
    if days > market.periods.size:
        raise refusal(
            "days",
            "plan_beyond_market",
            "the fitted market looks {days:count day} ahead; plan fewer, or fit again with more horizon_days",
            text="The fitted market looks {days:count day} ahead. Plan fewer days, or fit it again to look "
            "further.",
            days=market.periods.size,
        )
    return market


def check_state(market: Market, state: MarketState) -> None:
    for name, index in state:
        count = market.reservoir_states if name == "reservoir" else market.price_states
        if index >= count:
            raise refusal(
                name,
                "no_such_state",
                "the market has {states:count such state}; give 0 to {last_state}",
                text="The market has {states:count state} of that kind. Choose one from 0 to {last_state}.",
                states=count,
                last_state=count - 1,
            )


def starting_state(market: Market) -> MarketState:
    reservoir, price, background = market.initial_state
    return MarketState(reservoir=reservoir, price=price, background=background)


def _fitted(given: ProcurementMarket, context: Context) -> Market:
    for name in ("reservoir_transition", "price_transition", "peak_charge"):
        if getattr(given, name) is not None:
            raise refusal(
                name,
                "fitted_market_has_its_own",
                "a fitted market has its own; leave this out",
                text="A fitted market has its own transition probabilities and peak charge. Leave yours out.",
            )
    with within("market_fit_id"):
        return Market.from_bytes(context.attachment("market-fit", str(given.market_fit_id), ATTACHMENT))


def _explicit(given: ProcurementMarket, days: int) -> Market:
    curves = _curves(given.duration_curves or [])
    reservoirs, prices, periods = curves.shape
    reservoir_transition = _transition(given.reservoir_transition, reservoirs, "reservoir_transition")
    price_transition = _transition(given.price_transition, prices, "price_transition")
    if given.initial_state is None and reservoirs * prices > 1:
        raise refusal(
            "initial_state",
            "initial_state_missing",
            "give the reservoir, price and background states of day 1",
        )
    peak = given.peak_charge
    return Market(
        covariates=np.tile(np.eye(reservoirs), (days + 1, 1, 1)),  # each reservoir state picks its curves
        curve_coefficients=curves,
        periods=np.full(days, periods),
        reservoir_transitions=reservoir_transition[None],
        days_per_move=1,
        price_transition=price_transition,
        stickiness=_PAPER_STICKINESS,
        initial_state=(0, 0, 0),
        peak_charge_per_mwh=peak.charge_per_mwh if peak else 0,
        peak_samples_mw=np.sort(peak.threshold_samples_mw)[None] if peak else None,
    )


def _curves(nested: list[list[list[float]]]) -> Floats:
    prices, periods = len(nested[0]), len(nested[0][0])
    for reservoir, curves in enumerate(nested):
        field = f"duration_curves.{reservoir}"
        if len(curves) != prices:
            raise refusal(
                field,
                "price_states_uneven",
                "it has {found:count price state}; give {wanted}, as in the first",
                text="Every reservoir state needs as many price curves as the first, which has {wanted}. "
                "One has {found}.",
                found=len(curves),
                wanted=prices,
            )
        for price, curve in enumerate(curves):
            if len(curve) != periods:
                raise refusal(
                    f"{field}.{price}",
                    "curve_lengths_uneven",
                    "it has {found:count period}; give {wanted}, as in the first",
                    text="Every price curve needs as many periods as the first, which has {wanted}. One has "
                    "{found}.",
                    found=len(curve),
                    wanted=periods,
                )
    return np.sort(np.array(nested, dtype=np.float64), axis=2)


def _transition(rows: list[list[float]] | None, states: int, field: str) -> Floats:
    if rows is None and states == 1:
        return np.ones((1, 1))
    if rows is None or len(rows) != states or any(len(row) != states for row in rows):
        raise refusal(
            field,
            "transition_wrong_shape",
            "give {states:count row} of {states:count probability/probabilities}, to match duration_curves",
            text="The table of transitions needs {states:count row} of {states:count "
            "probability/probabilities}, to match the price curves.",
            states=states,
        )
    matrix = np.array(rows, dtype=np.float64)
    for index, total in enumerate(matrix.sum(axis=1)):
        if abs(total - 1) > _ROW_SUM_TOLERANCE:
            raise refusal(
                f"{field}.{index}",
                "transition_row_sum",
                "the row sums to {total:.9g}; make it sum to 1",
                text="One row of transition probabilities sums to {total:.9g}. Make it sum to 1.",
                total=total,
            )
    return matrix / matrix.sum(axis=1, keepdims=True)
