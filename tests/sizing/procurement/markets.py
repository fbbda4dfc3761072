"""Generated market histories to fit."""

import functools

import numpy as np

from sizing.core.context import Context
from sizing.procurement.fit.job import fit_market
from sizing.procurement.fit.sample import sample_market
from sizing.procurement.fit.schema import MarketFitRequest
from sizing.procurement.market import Market

SAMPLE = functools.cache(sample_market)


def channel(name):
    return {"dataset_id": "sample-market", "channel": name}


def sample_context(dataset=None):
    return Context({"sample-market": dataset or SAMPLE()})


def series(values, start="2023-01-01T00:00:00", minutes=60):
    listed = [None if np.isnan(value) else value for value in np.ravel(values).astype(float).tolist()]
    return {"start": start, "interval_minutes": minutes, "values": listed}


def fit(body, context=None):
    context = context or sample_context()
    result = fit_market(MarketFitRequest(**body), context)
    return result, Market.from_bytes(context.attachments["market"])


def after_fit(market):
    """A context in which the market is that of the job `fitted`."""
    context = Context()
    context.earlier_jobs["market-fit", "fitted"] = {"market": market.to_bytes()}
    return context


def codes(result):
    return [warning.code for warning in result.warnings]
