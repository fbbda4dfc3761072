"""The words that headers and labels use, gathered from a file for each language in `languages/`.

Patterns match folded text: lower case, no accents, words apart by one space. An entry is a regular
expression for a whole word, and `*` stands for the rest of a word, since many languages join theirs.
Japanese has no spaces, so its entries match anywhere. A word that several languages share is given once.

A language with `keeps_names` came after programs had learnt to find its columns under their headers'
names, so a column that it recognises keeps that name too.
"""

import functools
import re
import tomllib
import unicodedata
from collections.abc import Iterable
from pathlib import Path

_LETTERS = str.maketrans(
    {"ß": "ss", "ø": "o", "Ø": "O", "æ": "ae", "Æ": "Ae", "ł": "l", "Ł": "L", "ð": "d", "þ": "th", "Þ": "Th"}
)
_SIGNS = str.maketrans({"%": " percent ", "$": " money ", "€": " money ", "£": " money ", "°": " degree "})
_UNIT_SYMBOL = re.compile(r"(?:[kKM]W|(?<![A-Za-z])W(?![hH]?[A-Z]{2}))[hH]?(?![a-z])|kVA[rR]?h?")
# Half of `k Wh` or `kW·h` is another unit, and a thousand times or a step's length out.
_SPLIT_UNIT = re.compile(r"\b(?:([km]) ?)?w( ?h(?:s|rs?|ours?)?)?\b")
_PREFIXED_WATTS = re.compile(r"\b([km]) ?watt")
_WORD_EDGE = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|(?<=[A-Za-z]{3})(?=\d)")


def _unaccented(text: str) -> str:
    if text.isascii():
        return text
    letters = unicodedata.normalize("NFKD", text.translate(_LETTERS))
    return "".join(each for each in letters if not unicodedata.combining(each))


def fold(text: str) -> str:
    if not text:
        return text
    text = _unaccented(text.translate(_SIGNS))
    text = _WORD_EDGE.sub(" ", _UNIT_SYMBOL.sub(lambda symbol: f" {symbol[0].lower()} ", text)).lower()
    if "/" in text:
        text = re.sub(r"wh */ *h\b", "w", text)  # kWh/h is mean power
        text = re.sub(r"/ ?(?=[km]wh)", " per ", text)
    if "+" in text or "-" in text:
        text = re.sub(r"\b([ap]) ?([+-])(?![ ]?\w{4})|(?<!\w)([+-])([ap])\b", _signed_flow, text)
    text = " ".join(re.findall(r"[^\W_]+", text))
    text = _PREFIXED_WATTS.sub(lambda unit: "kilowatt" if unit[1] == "k" else "megawatt", text)
    return _SPLIT_UNIT.sub(lambda unit: f"{unit[1] or ''}w{'h' * bool(unit[2])}", text)


def _signed_flow(match: re.Match[str]) -> str:
    """Meters write the two directions of active energy as A+ and A-."""
    return " aplus " if "+" in match[0] else " aminus "


# In order of precedence: "mar" is March, not the Finnish for November.
LANGUAGES = sorted(
    (
        tomllib.loads(path.read_text("utf-8"))
        for path in sorted(Path(__file__).parent.glob("languages/*.toml"))
    ),
    key=lambda language: "keeps_names" in language,
)


def _pattern(entries: Iterable[str]) -> re.Pattern[str]:
    patterns = [_unaccented(entry).replace("*", "[a-z]*") for entry in entries]
    # The longest first, so that a phrase is matched whole and not by a word that begins it.
    whole_words = "|".join(sorted(filter(str.isascii, patterns), key=lambda each: " " not in each))
    return re.compile(
        "|".join([rf"\b(?:{whole_words})\b", *(each for each in patterns if not each.isascii())])
    )


def _words(*names: str, section: str = "words") -> re.Pattern[str]:
    return _pattern(entry for name in names for each in LANGUAGES for entry in each[section].get(name, ()))


# The first that matches gives the role, so "solar export" is export and "grid consumption" import.
ROLES = {
    role: _words(role, section="roles")
    for role in ("controlled", "net", "export", "import", "load", "consumption", "pv", "generation", "grid")
}
# Words whose direction depends on who speaks, or that people give to a sensor on the mains.
VAGUE = _words("vague")
# Whole labels only. GC and GG are a gross meter's general consumption and gross generation.
ROLE_CODES = {
    **{"gc": "load", "gg": "pv", "cl": "controlled", "cn": "controlled", "x": "import"},
    **{"con": "consumption", "cons": "consumption", "prod": "generation"},
}
# Import's code and export's, which mean that only beside each other.
CODE_PAIRS = (("x", "i"), ("i", "e"), ("d", "r"), ("del", "rec"), ("in", "out"), ("ai", "ae"), ("imp", "exp"))
REACTIVE_CODES = ("ri", "re")
GAS = _words("gas")
OTHER_QUANTITY = _words("other_quantity")
NOT_A_FLOW = _words("not_a_flow")
POWER_PLANT = _words("power_plant")
BATTERY = _words("battery")
CHARGE_LEVEL = _words("charge_level")
OWN_USE = _words("own_use")
APPLIANCE = _words("appliance")
SHARE = _words("share")
DIRECT_CURRENT = _words("direct_current")
PORTAL = _words("portal")
CIRCUIT_MONITOR = _words("circuit_monitor")
NUMBERED_HOME = re.compile(rf"(?:{_words('home').pattern}) \d+\b")
ANY_READING = _words("any_reading")
POWER = _words("power")
COUNTER = _words("counter")
PHASE = _words("phase")
TARIFF = _words("phase", "tariff")
PLAN = _words("plan")
TOTAL = _words("total")

SITE_ID = _words("site_id")
METER_ID = _words("meter_id")
ANY_SERIAL = _words("any_serial")  # inverters have serial numbers too
ACCOUNT = _words("account")
PERSONAL = _words("personal")
GRID_POINT = _words("grid_point")
REGISTER = _words("register")
ENTITY = _words("entity")
UNIT_COLUMN = _words("unit")
QUALITY = _words("quality")
NO_FLOW = _words("no_flow")
EXPOSURE = _words("exposure")

TIME = _words("time")
START = _words("start")
END = _words("end")
BOOKKEEPING = _words("bookkeeping")
ZONE = _words("zone")
DURATION = _words("duration")
UTC = _words("utc")
DATE_PARTS = {
    part: _words(part, section="date_parts")
    for part in ("year", "month", "day", "day_of_year", "hour", "minute", "period", "clock")
}


@functools.cache
def _name_keeping_words() -> re.Pattern[str]:
    kinds = (
        "gas",
        "other_quantity",
        "any_reading",
        "power",
        "counter",
        "tariff",
        "site_id",
        "meter_id",
        "unit",
    )
    return _pattern(
        entry
        for each in LANGUAGES
        if "keeps_names" in each
        for entries in (*each["roles"].values(), *(each["words"].get(kind, ()) for kind in kinds))
        for entry in entries
    )


def keeps_name(words: str) -> bool:
    """Folded text has a word from a language with `keeps_names`."""
    return bool(_name_keeping_words().search(words))


@functools.lru_cache(maxsize=512)
def month_number(name: str) -> int | None:
    """For a month's name, or three or more of its letters."""
    word = fold(name.lower())
    for language in LANGUAGES if len(word) >= 3 else []:
        months = [_unaccented(names).split() for names in language.get("months", ())]
        found = [n for n, names in enumerate(months, 1) if word in names] or [
            n for n, names in enumerate(months, 1) if any(each.startswith(word) for each in names)
        ]
        if len(found) == 1:
            return found[0]
    return None


@functools.lru_cache(maxsize=512)
def is_weekday(name: str) -> bool:
    """For a weekday's name, or the start of it."""
    word = fold(name.lower()).removesuffix(" feira")
    names = (_unaccented(each) for language in LANGUAGES for each in language["weekdays"])
    return len(word.encode()) >= 2 and any(each.startswith(word) for each in names)


def role_in(words: str) -> tuple[str, str]:
    """The role that folded text names, and the word that names it; or two empty strings."""
    for role, pattern in ROLES.items():
        if match := pattern.search(words):
            return role, match[0]
    return "", ""
