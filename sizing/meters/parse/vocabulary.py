"""The words that headers and labels use, in English, German, French, Dutch, Spanish and Italian.

Patterns match folded text: lower case, no accents, words apart by one space. An entry is a whole
word, and `*` stands for the rest of a word, since German and Dutch join theirs.
"""

import functools
import re
import unicodedata

_SPELLINGS = {"ß": "ss", "%": " percent ", "$": " money ", "€": " money ", "£": " money ", "°": " degree "}
_UNIT_SYMBOL = re.compile(r"(?:[kKM]|(?<![A-Za-z]))W[hH]?(?![a-z])|kVA[rR]?h?")
# Half of `k Wh` or `kW·h` is another unit, and a thousand times or a step's length out.
_SPLIT_UNIT = re.compile(r"\b(?:([km]) ?)?w( ?h(?:rs?|ours?)?)?\b")
_WORD_EDGE = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|(?<=[A-Za-z]{3})(?=\d)")


def fold(text: str) -> str:
    for odd, plain in _SPELLINGS.items():
        text = text.replace(odd, plain)
    text = "".join(each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))
    text = _WORD_EDGE.sub(" ", _UNIT_SYMBOL.sub(lambda symbol: f" {symbol[0].lower()} ", text)).lower()
    text = re.sub(r"wh */ *h\b", "w", text)  # kWh/h is mean power
    text = re.sub(r"/ ?(?=[km]wh)", " per ", text)
    text = re.sub(r"\b([ap]) ?([+-])(?![ ]?\w{4})|(?<!\w)([+-])([ap])\b", _signed_flow, text)
    text = " ".join(re.findall(r"[^\W_]+", text))
    return _SPLIT_UNIT.sub(lambda unit: f"{unit[1] or ''}w{'h' * bool(unit[2])}", text)


def _signed_flow(match: re.Match[str]) -> str:
    """Meters write the two directions of active energy as A+ and A-."""
    return " aplus " if "+" in match[0] else " aminus "


def _words(entries: str) -> re.Pattern[str]:
    patterns = (entry.strip().replace("*", "[a-z]*") for entry in entries.split(","))
    return re.compile(rf"\b(?:{'|'.join(patterns)})\b")


# The first that matches gives the role, so "solar export" is export and "grid consumption" import.
ROLES = {
    "controlled": _words("controlled ?load, dedicated circuit, cl ?[12]"),
    "net": _words("net (?:usage|consumption|import*|load|energy), import export, nettoverbrauch, saldo"),
    "export": _words(
        """net (?:export*|generation|production), (?:kwh|energy) out, (?:netz)?abgabe,
        kwh rec, rec kwh, kwh rev, rev kwh, rue?ck(?:liefer|speis)*, 2 [4579] 0,
        export*, feed ?in, fed, to (?:the )?grid, grid (?:out|feed|return), received(?! from| by customer),
        (?:delivered by|received from) customer, (?:aan|naar) (?:het )?net, (?:ans|an das) netz, verkauf*,
        a la red, (?:alla|in) rete, (?:au|vers le) reseau, vente, vendu*, venta, verkocht,
        returned, return, sold, sell, surplus, reverse, outflow, injec*, *einspeis*, eingespeist*,
        *uberschuss*, *ueberschuss*, ins netz, terug*, invoeding, inyec*, vertid*, exceden*, saliente,
        as kwh, immess*, immission*, cedut*, esport*, aminus, 2 (?:8|29) [0-9]"""
    ),
    "import": _words(
        """kwh in$, kwh del$, del kwh, fwd, to user, external (?:energy|power) supply, 1 [4579] 0,
        import(?!e\\b|o\\b)*, from (?:the )?grid, grid (?:in|to|use|usage|consum*|suppl*|draw),
        delivered, purchas*, bought, buy, offtake, forward, inflow, *bezug, *bezogen*, vom netz,
        afname, afgenomen, levering, geleverd, soutir*, prelev*, preliev*, acquist*, entrante, ae kwh,
        received by customer, netzverbrauch, aus dem netz, van (?:het )?net, dalla rete, de (?:la )?red,
        du reseau, achat, achete*, zukauf, compra, comprad*, aplus, 1 (?:8|29) [0-9]"""
    ),
    "load": _words(
        """load(?! (?:profile|curve)), loads, home, house, household, hausverbrauch, gesamtverbrauch,
        haushalt*, huis*, maison, hogar, vivienda, casa, carico"""
    ),
    "consumption": _words(
        """general supply,
        consum*, *usage, used, use, demand, electricity [12], load (?:profile|curve), *verbrauch*,
        lastgang, *verbruik*, conso, consomm*, courbe de charge"""
    ),
    "pv": _words(
        """gross generation, eac, pac,
        pv[0-9]?, ppv, solar*, photovolta*, fotovolta*, inverter, yield, ac (?:system )?output,
        *ertrag, wechselrichter, solaire, onduleur, zon, zonne*, opbrengst, omvormer, inversor, fv"""
    ),
    "generation": _words(
        "generat(?!or)*, gen, genera[cdz]*, produ(?!ct\\b|kt\\b)*, prodott*, *erzeug*, opwek*, opgewekt*"
    ),
    "grid": _words("net, netto, nett, neto, grid, netz, netzleistung, reseau, rete"),
}
# Whole labels only. GC and GG are a gross meter's general consumption and gross generation.
ROLE_CODES = {
    **{"gc": "load", "gg": "pv", "cl": "controlled", "cn": "controlled", "x": "import"},
    **{"con": "consumption", "cons": "consumption", "prod": "generation"},
}
# Import's code and export's, which mean that only beside each other.
CODE_PAIRS = (("x", "i"), ("i", "e"), ("d", "r"), ("del", "rec"), ("in", "out"), ("ai", "ae"), ("imp", "exp"))
REACTIVE_CODES = ("ri", "re")
GAS = _words("gas*, *gas, gaz, therms?, ccf, m3")
OTHER_QUANTITY = _words(
    """reactiv*, reattiv*, reactie*, blind*, [km]?varh?, [km]?vah?, apparent*, schein*, indu[ck]ti*,
    capacitiv*, kapazitiv*, volt*, spannung*, spanning, tension*, v, amps?, ampere*, current a,
    frequen*, hz, power factor, cost*, kosten*, cout, importe, importo, betrag, bedrag, montant,
    (?:^|1 [01] )[3-8] (?:[589]|29) 0, charges, credit, water, wasser, eau, agua"""
)
NOT_A_FLOW = _words(
    """price*, preis*, prijs*, prix, precio, prezzo, per [km]wh, money, eur, usd, gbp, aud, nzd, pence,
    cents?, percent, pct, pu, temp, temperat*, degree, irradia*, radiation, exposure, m2, m m, kwp,
    co2, carbon, forecast*, predict*, expected, prognose*, prevision*, capacity, rated, limit, max*,
    min(?<![0-9] min)(?<![0-9]min), minimum, peak demand, wind, hydro, factor, ratio, gwh?, restnetz*,
    *gemeinschaft*, eigendeckung, theoretical, specific yield"""
)
STORAGE_OR_OWN_USE = _words(
    """batter*, bateria, accu, akku*, *speicher*, powerwall, storage, stored, soc, discharg*,
    self ?(?:consum*|use*), consumed directly, direct*, direkt*, eigenverbr*, autocons*, zelfverbruik,
    eigen verbruik, (?<!non )(?:solar|pv) (?:used?|usage|consum*|to (?:home|house|loads?|consumers?)),
    internal (?:energy|power) supply"""
)
APPLIANCE = _words(
    """heat ?pump, ev, vehicle, car, charger, wallbox, wattpilot, ohmpilot, wae?rmepumpe*, warmtepomp*,
    laadpaal, pompe a chaleur, bomba de calor, pompa di calore"""
)
SHARE = _words("from (?:solar|pv), to (?:home|house|building)")
DIRECT_CURRENT = _words("dc")
PORTAL = _words(
    """inverter, wechselrichter, onduleur, omvormer, enphase, solar ?edge, fronius, sunny, sungrow,
    growatt, solax"""
)
ANY_READING = _words(
    """values?, amount, quantity, volume, reading, read, energy, energie*, energia, electricity, state,
    *wert*, menge, valeur, waarde, valor, valore, index, counter, *stand, lectura, lettura, strom,
    stroom"""
)
POWER = _words("power, *leistung, puissance, vermogen, potencia, potenza")
COUNTER = _words(
    """counter, cumul*, kumul*, accumul*, acumul*, lifetime, today, index, zahlerstand*, zaehlerstand*,
    meterstand*, tellerstand, register read*, [12] 8 [0-9]"""
)
TARIFF = _words(
    """t ?[1-6], f ?[1-3], p[1-6], l[1-3], [1-9], pv[1-9], (?:off|on|mid|super off) ?peak, peak,
    shoulder, day, night, low, high, normal, general*, anytime, ht, nt, hoch*, nieder*, tag, nacht,
    dag, dal, piek, normaal, laag, hoog, hp, hc, hchp, hchc, pleines?, creuses?, jour, nuit, punta,
    llano, valle, phase [abc], (?<=wh )[abc]$"""
)
TOTAL = _words(
    """totals?, sub ?total, sum, summe*, gesamt*, totaal, totale, totaux, somme, suma, somma, average,
    mean,"""
    "mittelwert, durchschnitt, moyenne, gemiddeld*, promedio, media, max*, min, minimum"
)

SITE_ID = _words(
    """nmi, mprn, mpan, ean*, cups, pod, prm, pdl, icp, esi ?id, zahlpunkt*, zaehlpunkt*, marktlokation,
    messlokation, metering point, usage point, service (?:point|agreement), premises?"""
)
METER_ID = _words(
    """meter(?= (?:id|no|nr|num*|serial)|$), meter(?:nummer|nr|id), serial*, seriennummer,
    zahler(?:nummer|nr)?, compteur, contador, contatore, matricola, customer(?= (?:id|no|num*)|$),
    household id, lclid, site id"""
)
# Inverters have serial numbers too.
ANY_SERIAL = _words("serial(?: (?:number|no))?, seriennummer")
ACCOUNT = _words("account, kundennummer, klantnummer")
PERSONAL = _words(
    """account*, acct, customer, *kunde*, klant*, client*, contra[ct]*, vertrag*, name, naam, nom,
    nombre, nome, ad+res*, direccion, indirizzo, post ?code, postal, zip, plz, phone, iban, id,
    identifi*, *nummer, numero, number, station, device"""
)
GRID_POINT = _words("poc, gxp, node, point of connection")
REGISTER = _words(
    """register*, direction, richtung, *richting, sens, flow, type, typ, tipo, category, channel, kanal,
    suffix, con gen, tariff?, tarief, rate, obis*, entity, description, telwerk, stream, grandeur,
    magnitud"""
)
ENTITY = _words("entity, statistic id, sensor")
UNIT_COLUMN = _words("units?, uom, einheit, masseinheit, unite, eenheid, unidad, unita")
QUALITY = _words(
    "qualit*, status, statut, estado, stato, flag, estimat*, estimado, validat*, notes?, metodo, *status"
)
NO_FLOW = _words("no consumption, geen verbruik, pas de consommation, kein verbrauch")
EXPOSURE = _words("exposure, insolation, irradiation, radiation, allsky sfc sw dwn, ghi, globalstrahlung")

TIME = _words(
    """date*, time*, *stamp, day, hour*, period*, interval*, start*, end, from, last changed, *datum,
    *zeit*, tag, stunde, von, horodat*, jour, heure, *tijd*, dag, uur, van, fecha*, hora, dia, data,
    ora, orario, giorno, utc, year, month, epoch, unix*"""
)
START = _words("start*, begin*, from, von, ab, debut, van, vanaf, inicio, desde, inizio, dalle")
END = _words("end, ending, ends, to, until, ende, endzeit*, bis, fin, tot, eind*, hasta, final, fine, alle")
BOOKKEEPING = _words(
    """updated?, created, modified, published, export*, download*, billing, run, revis*, processed,
    received, loaded, inserted, extract*"""
)
ZONE = _words("time ?zone, tz, zeitzone, fuseau, tijdzone")
DURATION = _words("duration, length, dauer, duree, duur, duracion, durata")
UTC = _words("utc(?! [0-9]), gmt(?! [0-9])")
DATE_PARTS = {
    "year": _words("year, yr, yyyy, jahr, annee, jaar, ano, anno"),
    "month": _words("month, mo, monat, mois, maand, mes, mese"),
    "day": _words("day, dy, tag, jour, dag, dia, giorno"),
    "day_of_year": _words("doy, day of year"),
    "hour": _words(
        "(?:local )?(?:hour|hr|he|stunde|heure|uur|hora|ora)(?: (?:end*|start*|begin*|of day|number))?"
    ),
    "minute": _words("minute, min, minuut, minuto"),
    "period": _words(
        "(?:trading |settlement )?(?:period[eo]?|interval|tp|slot)(?: (?:number|no|id))?, quarter, kwartier"
    ),
    "time": _words("(?:start |end )?time, zeit, uhrzeit, tijd, hhmm"),
}

_MONTHS = (
    "january januar janner janvier januari enero gennaio",
    "february februar fevrier februari febrero febbraio",
    "march marz maerz mrz mars maart mrt marzo",
    "april avril abril aprile",
    "may mai mei mayo maggio",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august aout augustus agosto",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember decembre diciembre dicembre",
)


@functools.lru_cache(maxsize=512)
def month_number(name: str) -> int | None:
    """For a month's name, or three or more of its letters."""
    word = fold(name.lower())
    months = [n for n, names in enumerate(_MONTHS, 1) if any(each.startswith(word) for each in names.split())]
    return months[0] if len(word) >= 3 and len(months) == 1 else None


def role_in(words: str) -> tuple[str, str]:
    """The role that folded text names, and the word that names it; or two empty strings."""
    for role, pattern in ROLES.items():
        if match := pattern.search(words):
            return role, match[0]
    return "", ""
