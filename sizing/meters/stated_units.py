"""Find the unit that a header states, for columns that are kept as they stand.

A wrong unit converts good numbers into bad ones, while none leaves them alone. So doubt gives None.
"""

import re
import unicodedata
from collections.abc import Iterable

from sizing.timeseries.units import CHANNEL_UNITS, CURRENCIES

_LONGEST_TEXT = 300
_BY_LOWER_CASE = {name.lower(): name for name in CHANNEL_UNITS}
_SIGNS = {"€": " eur ", "£": " gbp ", "$": " $ ", "¢": " cent ", "¥": " jpy ", "円": " jpy ", "%": " pu "}
_LETTERS = {"ø": "o", "ł": "l", "°": " deg ", "º": " deg ", "℃": " deg c ", "℉": " deg f ", "−": "-"}
_SPELLINGS = tuple(
    (re.compile(pattern), plain)
    for pattern, plain in (
        (r"\b(?:(k)ilo|(m)ega|(g)iga|([kmg]))? ?watts?[ -]?(?:(h)(?:ours?|rs?)?|stunden?)\b", r"\1\2\3\4wh"),
        (r"\b(?:(k)ilo|(m)ega|(g)iga|([kmg]))? ?watts?\b", r"\1\2\3\4w"),
        (r"\b([kmg]?w)[·.*-]?h(?:rs?)?\b", r"\1h"),
        (r"\b(?:per|pro|par|por|je|pr)\b\.?", "/"),
        (r"\b(c?m) ?(?:\^|\*\*)? ?-2\b", r"/ \g<1>2"),
        (r"\b(c?m) ?(?:\^|\*\*)? ?2\b", r"\g<1>2"),
        (r"\bsq(?:uare)?\.? ?m(?:etre|eter)?\b|\bm ?\* ?m\b", "m2"),
        (r"\b(k?wh?|[km]?j) ?/? ?(c?m2)\b", r"\1/\2"),
        (r"\bm ?s ?(?:\^|\*\*)?-1\b|\bmps\b", "m/s"),
        (r"\b(?:kmh|kph|km h)\b", "km/h"),
        (r"\b([kmg]?w)h ?/ ?h(?:our|r)?\b", r"\1"),
        (r"\b([kmg]?wh) ?/ ?(?:interval|period|step|half ?hour|\d+ ?min\w*)\b", r"\1"),
        (r"(m2) ?/? ?(?:day|d)\b", r"\1"),
        (r" ?/ ?", "/"),
    )
)
_CURRENCY_WORDS = {each.lower(): each for each in CURRENCIES} | {
    **dict.fromkeys(("euro", "euros"), "EUR"),
    **dict.fromkeys(("dollar", "dollars"), "$"),
    **dict.fromkeys(("pound", "pounds"), "GBP"),
    **{"yen": "JPY", "zl": "PLN", "kc": "CZK"},
}
_HUNDREDTHS = (
    (re.compile(r"\b(?:pence|penny|gbx)\b|\bp\W*[/ ][kmg]?wh\b"), "p/"),
    (re.compile(r"\b(?:ore|oere)\b"), "øre/"),
    (
        re.compile(
            r"\b(?:(?:eur|euro|us)?(?:cents?|ct|cts)|centimes?|centimos?|centesimi|snt|rp|rappen|gr|groszy)\b"
            r"|\bc(?: eur)?\W*[/ ][kmg]?wh\b"
        ),
        "c/",
    ),
)
_PRICE = re.compile(r"price|preis|prijs|prix|precio|preco|prezzo|pris\b|hinta|\bcen[ay]\b|\b(?:lmp|rrp)\b")
_MONEY_THEN_ENERGY = re.compile(
    r"(?:\$|\b(?:eur|gbp|usd|[dns][koe]k|cents?|pence|(?:rate|cost) (?:p|ct?))) [km]wh\b"
)
_MAYBE_MONEY = re.compile(r"\b(?:cost|kosten|rate|tarif+|fee)s?\b")
_NOT_MONEY = re.compile(r"co2|carbon|emission|intensity|\b(?:k?g|t|lbs?|btu|[kmg]?wh?)/")
_PER_UNIT = re.compile(r"\b(?:pu|p\.u|normali[sz]ed|capacity factor)\b|/unit\b")
_ELECTRICAL = re.compile(r"(?<![\w/])(?:[kmg]wh?|wh|[km]varh?|hz)(?![\w/])")
_RATING = re.compile(r"(?<![\w.])\d+(?:[.,]\d+)? [kmg]?wh?\b")
_WEATHER = re.compile(r"(?<![\w/])(?:(?:k?wh?|[km]?j)/c?m2|m/s|km/h|mph|knots)(?![\w/])")
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
# Symbols that are also letters or words count only at the end of a header that says what it measures.
_SHORT_SYMBOLS = tuple(
    (re.compile(subject), re.compile(rf"\b(?:{symbol})\W*$"), name)
    for subject, symbol, name in (
        (r"temp|\bdeg|celsius", "c|degc|celsius", "°C"),
        (r"temp|\bdeg|fahrenheit", "f|degf|fahrenheit", "°F"),
        (r"temp|kelvin", "k|kelvin", "K"),
        (r"wind|speed|gust", "ms|m s", "m/s"),
        (r"wind|speed|gust", "kn|kts?", "knots"),
        (r"volt|spannung|tension", "v|volts?", "V"),
    )
)


def stated_unit(*texts: str) -> str | None:
    """The name of the unit in the first of these headers or labels to state one."""
    return next(filter(None, map(_unit_in, texts)), None)


def price_unit_above(preamble: Iterable[Iterable[str]]) -> str | None:
    """The one price unit that a table's title gives, as in `Elspot Prices in DKK/MWh`."""
    titles = (cell for row in preamble for cell in row if not re.search(r"\d[.,]\d", cell))
    names = {name for name in map(_unit_in, titles) if name and _is_price(name)}
    return names.pop() if len(names) == 1 else None


def _is_price(name: str) -> bool:
    return CHANNEL_UNITS[name].kind == "a price of energy"


def _plain(text: str) -> str:
    text = re.sub(r"(?<=[a-z]{2})(?=Per[A-Z]|[kKMG]Wh?\b|EUR|DKK|NOK|SEK)|(?<=Per)(?=[kKMG])", " ", text)
    text = text.lower().translate(str.maketrans(_SIGNS | _LETTERS))
    text = "".join(each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))
    text = " ".join(_RATING.sub(" ", text).replace("_", " ").replace("−", "-").split())
    for pattern, plain in _SPELLINGS:
        text = pattern.sub(plain, text)
    return text


def _unit_in(header: str) -> str | None:
    text = _plain(header[:_LONGEST_TEXT])
    if _is_about_money(text):
        return _price_unit(text)
    if _PER_UNIT.search(text) or _MAYBE_MONEY.search(text):
        return None
    for part in (*reversed(_BRACKETED.findall(text)), text):
        if part.strip() == "w":
            return "W"
        if found := {*_WEATHER.findall(part), *_ELECTRICAL.findall(part)}:
            return _BY_LOWER_CASE.get(found.pop()) if len(found) == 1 else None
        if "/" in part:
            return None
    for subject, symbol, name in _SHORT_SYMBOLS:
        if subject.search(text) and symbol.search(text):
            return name
    is_watts = re.search(r"(?:\bin|power|leistung|actual|forecast|output|load|pv|demand) w$", text)
    return "W" if is_watts else None


def _is_about_money(text: str) -> bool:
    has_money = _MONEY_THEN_ENERGY.search(text) or _currency(text)
    return bool(has_money or _PRICE.search(text) or re.search(r"/[kmg]?wh\b", text))


def _currency(text: str) -> str | None:
    found = (_CURRENCY_WORDS.get(word) for word in re.findall(r"[a-z]+|\$", text))
    return next(filter(None, found), None)


def _price_unit(text: str) -> str | None:
    per = set(re.findall(r"/([kmg]?wh)\b", text))
    is_price = bool(_PRICE.search(text))
    if not per and (is_price or _MONEY_THEN_ENERGY.search(text)):
        per = set(re.findall(r"\b[km]wh\b", text))
    if len(per) != 1 or (_NOT_MONEY.search(text) and not is_price):
        return None
    currency = _currency(text)
    hundredths = next((money for pattern, money in _HUNDREDTHS if pattern.search(text)), None)
    money = hundredths or (f"{currency}/" if currency else "per ")
    return _BY_LOWER_CASE[money.lower() + per.pop()]
