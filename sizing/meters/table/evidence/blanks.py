"""Blank cells: a column of nothing else, and those that a portal writes in place of zero."""

import numpy as np

from sizing.core.arrays import Bools
from sizing.meters.parse.dates import DAY_SECONDS
from sizing.meters.registers import Source
from sizing.meters.table.evidence.flows import Flow
from sizing.meters.table.evidence.relations import repeats
from sizing.meters.table.evidence.shapes import local_seconds

_OPPOSITES = {
    "import": ["export", "generation"],
    "export": ["import", "consumption"],
    "consumption": ["export"],
}
_MOST_COUNTERS, _MOST_ZEROS_PER_BLANK = 8, 0.5
_LEAST_EXPLAINED_SHARE = 0.9


def without_blank_columns(flows: list[Flow], source: Source) -> list[Flow]:
    """Leave out blank columns, which portals write for meters that the home lacks."""
    blank = [flow for flow in flows if np.isnan(flow.register.values).all()]
    if len(blank) == len(flows):
        return flows
    for flow in blank:
        if flow.meaning.is_flow:
            source.account.note(f"Column {flow.column.index + 1} is blank, and was left out.")
    return [flow for flow in flows if flow not in blank]


def fill_blanks_from_counters(flows: list[Flow], source: Source) -> None:
    """A counter that rises by a column's readings also gives those that the column leaves blank."""
    counters = [flow for flow in flows if flow.register.is_counter][:_MOST_COUNTERS]
    for flow in flows if counters else []:
        register = flow.register
        if register.is_counter or not np.isnan(register.values).any() or flow.shape.is_idle:
            continue
        counter = next((each.shape for each in counters if repeats(flow.shape, each.shape)), None)
        if counter is None or counter.starts.size < 2:
            continue
        starts = (
            local_seconds(register.times, flow.timezone) - counter.step_seconds * register.times.marks_end
        )
        rows = np.searchsorted(counter.starts, starts).clip(max=counter.starts.size - 1)
        is_whole = (
            np.diff(counter.starts, append=counter.starts[-1] + counter.step_seconds) == counter.step_seconds
        )
        is_known = np.isnan(register.values) & (counter.starts[rows] == starts) & is_whole[rows]
        if is_known.any() and flow.shape.step_seconds == counter.step_seconds:
            per_kw = np.abs(flow.shape.amounts).sum() / np.abs(flow.shape.kw).sum()
            register.values = np.where(is_known, (per_kw * counter.kw[rows]).round(9), register.values)
            flow.forget_shape()
            source.account.note(
                f"A counter filled {int(is_known.sum())} blank cells of column {flow.column.index + 1}."
            )


def fill_blanks_that_mean_zero(flows: list[Flow], source: Source) -> None:
    """Take blanks as zero in a column that seldom writes one, where the other readings call for it."""
    zeros = {flow: _zeros(flow, flows) for flow in flows if _omits_zeros(flow)}
    for flow, is_zero in zeros.items():
        if is_zero.any():
            flow.register.values = np.where(is_zero, 0.0, flow.register.values)
            flow.forget_shape()
            source.account.note(
                f"Column {flow.column.index + 1} seldom writes a zero, so {int(is_zero.sum())} of its blank "
                "cells, at times when it would be idle, were taken as zero."
            )


def _omits_zeros(flow: Flow) -> bool:
    values = flow.register.values
    is_blank = np.isnan(values)
    has_few_zeros = np.count_nonzero(values == 0) < _MOST_ZEROS_PER_BLANK * is_blank.sum()
    return not flow.register.is_counter and bool(has_few_zeros and np.nan_to_num(values).any())


def _zeros(flow: Flow, flows: list[Flow]) -> Bools:
    register = flow.register
    is_blank = np.isnan(register.values)
    beside = [each for each in flows if np.array_equal(each.register.times.seconds, register.times.seconds)]
    if flow.meaning.is_path:
        return is_blank & np.any([~np.isnan(each.register.values) for each in beside], axis=0)
    opposites = [each.register for each in beside if each.register.role in _OPPOSITES.get(register.role, ())]
    if opposites and not flow.has_tariff_name and not any(each.is_counter for each in opposites):
        days = register.times.seconds // DAY_SECONDS
        is_inside = is_blank & (days >= days[~is_blank].min()) & (days <= days[~is_blank].max())
        is_zero: Bools = is_inside & np.any([each.values > 0 for each in opposites], axis=0)
        if is_zero.sum() >= _LEAST_EXPLAINED_SHARE * is_inside.sum():
            return is_zero
    return np.zeros_like(is_blank)
