"""Decide where a table comes from: a grid company's meter or an inverter's portal."""

from typing import NamedTuple

from sizing.meters.parse import vocabulary as words
from sizing.meters.parse.vocabulary import fold
from sizing.meters.table.columns import Column
from sizing.meters.table.meaning import meaning_of
from sizing.meters.table.meter_numbers import is_site_id, meter_number_in


class Setting(NamedTuple):
    is_utility: bool
    is_portal: bool
    has_site_id: bool
    has_meter_number: bool
    is_known_by_number: bool
    """As a utility's only from the form of a number, with no word to say what that is."""


def setting_of(columns: list[Column], values: list[Column], names_site_id: bool) -> Setting:
    above = [cell[:200] for row in columns[0].table.preamble for cell in row if cell]
    said = [*map(fold, above), *(each.words for each in columns)]
    constants = [each.sample[0] for each in columns if each.kind != "date" and len(set(each.sample)) == 1]
    numbers = [*filter(None, map(meter_number_in, above + constants + [each.header for each in columns]))]
    has_storage = any(meaning_of(each.words).role == "storage" for each in values)
    is_portal = not names_site_id and (has_storage or any(map(words.PORTAL.search, said)))
    names = (words.SITE_ID, words.METER_ID, words.ACCOUNT)
    is_named = any(
        each.search(text) and not words.ANY_SERIAL.fullmatch(text) for each in names for text in said
    )
    has_site_id = names_site_id or (not is_portal and any(map(is_site_id, numbers)))
    is_utility = not is_portal and (is_named or has_site_id)
    has_number = is_utility or (bool(numbers) and not is_portal)
    return Setting(is_utility, is_portal, has_site_id, has_number, is_utility and not is_named)


def setting_of_all(settings: list[Setting]) -> Setting:
    return Setting(*map(any, zip(*settings, strict=True)))
