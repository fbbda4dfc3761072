"""Decide what a column measures, from its header, row labels, the preamble and the read options."""

import re
from dataclasses import dataclass, replace

from sizing.meters.parse import vocabulary as words
from sizing.meters.parse.vocabulary import fold
from sizing.meters.registers import Source
from sizing.meters.table.columns import Column
from sizing.meters.table.row_labels import Group
from sizing.meters.units import UNITS, Unit, unit_in
from sizing.timeseries.dataset import ENERGY_CHANNELS

_NO_FLOW_ROLES = ("", "gas", "other", "storage", "ignore", "keep")
_SUFFIX_ROLES = {"E": "import", "B": "export", "K": "other", "Q": "other"}
_FILLER = re.compile(
    r"\b(?:[km]?wh?|(?:kilo)?watts?|in|per|of|total|interval|active|actual|meter|profile|real|mean|average"
    r"|avg|hh|half|hours?|\d+|min)\b"
)
_NOT_THE_UNIT = re.compile(r"size|capacity|peak|nominal|cost|price|rate|per kwh|souscrite|max")
_PATH = re.compile(
    r"(pv|solar|grid|battery|genset|generator) to (home|house|loads?|consumers?|grid|battery)\b"
)
_LEAVING = {"pv": "pv", "solar": "pv", "grid": "import", "battery": "", "genset": "", "generator": ""}
_ARRIVING = {"grid": "export", "battery": ""}


@dataclass(frozen=True)
class Meaning:
    role: str = ""
    """As in `vocabulary.ROLES`, or `gas`, `other`, `storage`, `ignore`, `keep`, or empty if not known."""
    word: str = ""
    """The vocabulary's word that gave the role."""
    unit: Unit | None = None
    is_chosen: bool = False
    """The caller said so."""
    is_counter: bool | None = None
    """Where the caller said that too."""
    joins_meters: bool = False
    """The caller named this very meter's rows, so they belong to the site beside any other meter's."""
    is_from_label: bool = False
    is_path: bool = False
    """Such as PV to home, which counts at both its ends."""
    keeps_name: bool = False
    """Programs may know the column by its header's name, so it keeps that beside any channel."""

    @property
    def is_flow(self) -> bool:
        """Electrical energy that belongs in one of the four channels."""
        return self.role not in _NO_FLOW_ROLES


def meaning_of(text: str) -> Meaning:
    """Of one folded header or label."""
    unit = unit_in(text)
    for role, vocabulary in (
        ("gas", words.GAS),
        ("other", words.OTHER_QUANTITY),
        ("keep", words.NOT_A_FLOW),
        ("storage", words.BATTERY),
        ("storage", words.OWN_USE),
    ):
        if vocabulary.search(text):
            return Meaning("keep" if "price" in text else role, "", unit)
    if suffix := re.fullmatch(r"([eb])[1-9](?: [km]?wh?)?", text):
        return Meaning(_SUFFIX_ROLES[suffix[1].upper()], suffix[0], unit)
    role, word = words.role_in(text)
    return Meaning("net" if role == "grid" else role, word, unit)


def meaning_of_labels(group: Group, all_labels: set[str]) -> Meaning:
    found = [_meaning_of_label(fold(label), all_labels) for label in group.labels]
    unit = next((each.unit for each in found if each.unit), None)
    # Words such as "Import" are from the grid's side in some files; the suffix never is.
    if group.suffix:
        return Meaning(_SUFFIX_ROLES[group.suffix[0]], group.suffix, unit, is_from_label=True)
    order = ("gas", "other", "storage", "keep", *words.ROLES)
    best = min(
        (each for each in found if each.role), key=lambda each: order.index(each.role), default=Meaning()
    )
    return replace(best, unit=unit, is_from_label=True)


def _meaning_of_label(label: str, all_labels: set[str]) -> Meaning:
    for pair in words.CODE_PAIRS:
        if label in pair and all_labels.issuperset(pair):
            return Meaning("import" if label == pair[0] else "export", label)
    if label in words.REACTIVE_CODES and "ai" in all_labels:
        return Meaning("other")
    if label in words.ROLE_CODES:
        return Meaning(words.ROLE_CODES[label], label)
    meaning = meaning_of(label)
    return Meaning() if re.fullmatch(r"[eb]\d|v", label) else meaning


def meaning_of_preamble(preamble: list[list[str]]) -> Meaning:
    """A role or a unit, if the lines above the table name just one."""
    units, roles, codes = set(), {}, dict[str, str]()
    for row in preamble:
        cells = [fold(cell) for cell in row if cell and len(cell) < 120]
        if len(cells) == 2 and words.PERSONAL.search(cells[0]):
            continue
        if not any(map(_NOT_THE_UNIT.search, cells)):
            units |= {unit for cell in cells if (unit := UNITS.get(cell) or _unit_in_prose(cell))}
        for meaning in map(meaning_of, cells):
            is_verb = meaning.word.startswith("export") and len(cells) < 3
            if meaning.role in ("import", "export", "consumption", "generation", "pv", "gas") and not is_verb:
                roles[meaning.role] = meaning.word
                codes |= {meaning.role: meaning.word} if is_obis(meaning.word) else {}
    roles = codes or roles
    if roles.keys() > {"consumption"}:  # "usage data" and "load curve" head files of every kind
        del roles["consumption"]
    role, word = roles.popitem() if len(roles) == 1 else ("", "")
    return Meaning(role, word, units.pop() if len(units) == 1 else None)


def is_obis(word: str) -> bool:
    return bool(re.fullmatch(r"[12] \d+ \d", word))


def _unit_in_prose(text: str) -> Unit | None:
    """A lone W may be a compass point in an address, and 4 kW an array's size."""
    unit = unit_in(text)
    return unit if unit and (not unit.is_power or re.search(r"\b(?:in|en|unit\w*) [km]?w\b", text)) else None


def chosen_meaning(source: Source, *names: str) -> Meaning | None:
    rule = source.rule_for(*names)
    return rule and Meaning(rule.target, "", rule.unit, is_chosen=True, is_counter=rule.is_counter)


def is_generic(header_words: str) -> bool:
    """It says that these are readings, and nothing of what."""
    rest = header_words
    for vocabulary in (words.COUNTER, words.ANY_READING, words.POWER, words.TARIFF, _FILLER):
        rest = vocabulary.sub("", rest)
    return not rest.strip()


def is_machine_name(header: str) -> bool:
    return bool(re.fullmatch(r"\w+", header))


def is_channel_name(header_words: str) -> bool:
    """Such as `load_kwh` or `pv`."""
    name, _, unit = header_words.partition(" ")
    return name in ENERGY_CHANNELS and (not unit or unit in UNITS)


def tariff_tag(text: str) -> str:
    return " ".join(match.replace(" ", "") for match in words.TARIFF.findall(text))


def roles_of_paths(headers: dict[Column, Meaning]) -> dict[Column, list[str]]:
    """A path counts towards the channel at each of its ends. Empty if load or the grid has a total."""
    flows = {column: each.role for column, each in headers.items() if each.is_flow or each.role == "storage"}
    if sorted(flows.values()) in (["generation", "import", "storage"], ["import", "pv", "storage"]):
        own, bought = (next(each for each in flows if flows[each] == role) for role in ("storage", "import"))
        # With no export and no battery, the load is the solar output used at home plus the import.
        if own.sample and headers[own].unit and own.says(words.OWN_USE) and not own.says(words.BATTERY):
            return {own: ["load"], bought: ["import", "load"]}
    paths = {column: path for column in headers if (path := _PATH.match(column.words))}
    paths = {column: path for column, path in paths.items() if headers[column].role not in ("keep", "other")}
    ends = {(_LEAVING[path[1]], _ARRIVING.get(path[2], "load")) for path in paths.values()}
    totals = {
        meaning.role
        for column, meaning in headers.items()
        if meaning.is_flow and column not in paths and column.sample
    }
    has_totals = bool(totals - {"pv"})
    is_repeated = len({path[0] for path in paths.values()}) < len(
        paths
    )  # as power beside energy, which must not be added to it
    if has_totals or is_repeated or not ends >= {("pv", "load"), ("pv", "export"), ("import", "load")}:
        return {}
    return {
        column: [
            role for role in (_LEAVING[path[1]], _ARRIVING.get(path[2], "load")) if role not in {"", *totals}
        ]
        for column, path in paths.items()
    }
