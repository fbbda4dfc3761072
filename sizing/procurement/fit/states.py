"""How price states follow one another, and the sticky background behind them (section 3.3.2).

Tomorrow's price state is drawn from the background's row of the transition matrix. The background
then takes that state with probability δ, the stickiness, and otherwise stays.
"""

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.procurement.fit.regression import correlation, lagged
from sizing.procurement.fit.schema import StateAutocorrelation

_LAGS_DAYS = (1, 2, 7, 14, 28)
# At the default stickiness of 0.1, a background outlasts this many days less than once in a billion times.
_REMEMBERED_DAYS = 200


def count_transitions(days: Ints, states: Ints, count: int) -> Floats:
    """Between consecutive days. One move is spread over each row, so that none is empty or impossible."""
    moves = np.full((count, count), 1 / count)
    adjacent = np.diff(days) == 1
    np.add.at(moves, (states[:-1][adjacent], states[1:][adjacent]), 1)
    return moves / moves.sum(axis=1, keepdims=True)


def update_belief(belief: Floats, state: int, transition: Floats, stickiness: float) -> Floats:
    """The chance of each background after one more day, whose price state was seen."""
    weighed = belief * transition[:, state]
    if not weighed.any():  # an explicit market's matrix can rule out what was seen
        weighed = belief
    updated = (1 - stickiness) * weighed / weighed.sum()
    updated[state] += stickiness
    return updated


def background_belief(states: Ints, transition: Floats, stickiness: float) -> Floats:
    """The background is never seen, so it is filtered from the price states that were."""
    belief = np.full(len(transition), 1 / len(transition))
    for state in states[-_REMEMBERED_DAYS:]:
        belief = update_belief(belief, state, transition, stickiness)
    return belief


def typical_state(belief: Floats) -> int:
    """The median: states are ordered, and the likeliest one jumps about."""
    return int(np.searchsorted(np.cumsum(belief), 0.5))


def autocorrelations(
    days: Ints, states: Ints, transition: Floats, stickiness: float
) -> list[StateAutocorrelation]:
    sequence = np.full(days[-1] - days[0] + 1, np.nan)
    sequence[days - days[0]] = states
    return [
        StateAutocorrelation(
            lag_days=lag,
            observed=correlation(sequence, lagged(sequence, lag)),
            modelled=modelled_autocorrelation(transition, stickiness, lag),
        )
        for lag in _LAGS_DAYS
    ]


def modelled_autocorrelation(transition: Floats, stickiness: float, lag: int) -> float | None:
    """In the long run, in which both states are distributed as the transition matrix alone would have it."""
    count = len(transition)
    if count == 1:
        return None
    balance = np.vstack([transition.T - np.eye(count), np.ones(count)])
    shares = np.linalg.lstsq(balance, np.append(np.zeros(count), 1))[0]
    deviation = np.arange(count) - shares @ np.arange(count)
    next_deviation = transition @ deviation
    # The mean of the state's deviation, split by the background that the day ends with.
    carried = (1 - stickiness) * shares * next_deviation + stickiness * shares * deviation
    drift = np.linalg.matrix_power((1 - stickiness) * np.eye(count) + stickiness * transition, lag - 1)
    return float(carried @ drift @ next_deviation / (shares @ deviation**2))
