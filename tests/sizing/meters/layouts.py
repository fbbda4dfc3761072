"""One generated home, written in the layouts and words of many utilities and portals."""

from datetime import datetime, timedelta

import numpy as np

from tests.sizing.meters.files import START, home, table

HOME = home()
LOAD, PV, IN, OUT = HOME.values()
ISO, GERMAN = "{s:%Y-%m-%d %H:%M}", "{s:%d.%m.%Y %H:%M}"
GRID, BEHIND, DRAW = ("import", "export"), ("load", "pv"), ("import",)
NIGHT = np.arange(96) % 48 < 14


def wh(values):
    return np.round(values * 1000).astype(int)


def commas(values):
    return [f"{value:.3f}".replace(".", ",") for value in values]


def by_turns(header, first, second, *columns):
    return table(header, f"{first}\n{second}", *columns)


LAYOUTS = {
    "import and export with costs": (
        GRID,
        table(
            "Name,A PERSON\nAccount Number,123456789\n\nTYPE,DATE,START TIME,END TIME,IMPORT (kWh),"
            "EXPORT (kWh),COST,NOTES",
            "Electric usage,{s:%Y-%m-%d},{s:%H:%M},{s:%H}:{2},{0},{1},$0.10,",
            IN,
            OUT,
            [29, 59] * 48,
        ),
    ),
    "signed usage with a units column": (
        GRID,
        table(
            "TYPE,DATE,START TIME,USAGE,UNITS",
            "Electric usage,{s:%m/%d/%Y},{s:%I:%M %p},{0:.3f},kWh",
            IN - OUT,
        ),
    ),
    "net": (GRID, table("Time,Net (kWh)", ISO + ",{0:.3f}", IN - OUT)),
    "export as negatives": (GRID, table("Time,Import kWh,Export kWh", ISO + ",{0},-{1}", IN, OUT)),
    "consumption and generation at a meter": (
        GRID,
        table("Time,Consumption (kWh),Generation (kWh)", ISO + ",{0},{1}", IN, OUT),
    ),
    "consumption and production at an inverter": (
        BEHIND,
        table("Time,Consumption (kWh),Production (kWh)", ISO + ",{0},{1}", LOAD, PV),
    ),
    "retailer with rate descriptions": (
        GRID,
        by_turns(
            "AccountNumber,NMI,DeviceNumber,DeviceType,RegisterCode,RateTypeDescription,StartDate,EndDate,"
            "ProfileReadValue,RegisterReadValue,QualityFlag",
            "7001234567,41020000001,000700,COMMS4D,12345#E1,Generalusage,{s:%d/%m/%Y %I:%M:%S %p},"
            "{s:%d/%m/%Y %I}:{2}:59 {s:%p},{0},0,A",
            "7001234567,41020000001,000700,COMMS4D,12345#B1,Solar,{s:%d/%m/%Y %I:%M:%S %p},"
            "{s:%d/%m/%Y %I}:{2}:59 {s:%p},{1},0,A",
            IN,
            OUT,
            [29, 59] * 48,
        ),
    ),
    "usage type and amount used": (
        GRID,
        by_turns(
            "Usage Type,Amount Used,From (date/time),To (date/time)",
            "Consumption,{0},{s:%Y-%m-%dT%H:%M:%S}+10:00,{e:%Y-%m-%dT%H:%M:%S}+10:00",
            "Feed In,{1},{s:%Y-%m-%dT%H:%M:%S}+10:00,{e:%Y-%m-%dT%H:%M:%S}+10:00",
            IN,
            OUT,
        ),
    ),
    "read type in kW": (
        GRID,
        by_turns(
            "MPRN,Read Value,Read Type,Read Date and End Time",
            "10000000001,{0},Active Import Interval (kW),{e:%d-%m-%Y %H:%M}",
            "10000000001,{1},Active Export Interval (kW),{e:%d-%m-%Y %H:%M}",
            2 * IN,
            2 * OUT,
        ),
    ),
    "direction letters": (GRID, by_turns("Time,Direction,kWh", ISO + ",I,{0}", ISO + ",E,{1}", IN, OUT)),
    "OBIS rows": (
        GRID,
        by_turns(
            "Zeit;OBIS;Wert;Einheit",
            GERMAN + ";1-1:1.29.0;{0};kWh",
            GERMAN + ";1-1:2.29.0;{1};kWh",
            commas(IN),
            commas(OUT),
        ),
    ),
    "gas rows among electricity": (
        DRAW,
        by_turns(
            "Type,Time,Usage,Units",
            "Electric usage," + ISO + ",{0},kWh",
            "Natural gas usage," + ISO + ",3,therms",
            IN,
        ),
    ),
    "tariff columns": (
        DRAW,
        table("Time,Peak (kWh),Off-peak (kWh)", ISO + ",{0},{1}", IN * ~NIGHT, IN * NIGHT),
    ),
    "tariff columns left blank": (
        DRAW,
        table(
            "Zeit;Bezug HT (kWh);Bezug NT (kWh)",
            GERMAN + ";{0};{1}",
            np.where(NIGHT, "", commas(IN)),
            np.where(NIGHT, commas(IN), ""),
        ),
    ),
    "a total beside its tariffs": (
        DRAW,
        table(
            "Time,Import (kWh),Import T1 (kWh),Import T2 (kWh)",
            ISO + ",{0},{1},{2}",
            IN,
            IN * NIGHT,
            IN * ~NIGHT,
        ),
    ),
    "a controlled load": (
        DRAW,
        table("Time,General usage (kWh),Controlled load (kWh)", ISO + ",{0},{1}", IN * 0.75, IN * 0.25),
    ),
    "a rate label on each row": (
        DRAW,
        table("Time,Rate,Usage (kWh)", ISO + ",{1},{0}", IN, np.where(NIGHT, "Off-peak", "Peak")),
    ),
    "energy beside power and a counter": (
        DRAW,
        table(
            "Time,Import (kW),Import (kWh),Import counter (kWh)",
            ISO + ",{0},{1},{2:.3f}",
            2 * IN,
            IN,
            900 + IN.cumsum() - IN,
        ),
    ),
    "reactive power, voltage, gas and cost": (
        DRAW,
        table(
            "Time,Import (kWh),Import (kVArh),Voltage (V),Gas consumption (kWh),Import cost (EUR)",
            ISO + ",{0},1,230,4,0.2",
            IN,
        ),
    ),
    "German portal": (
        (*BEHIND, *GRID),
        table(
            "Zeitstempel;Ladezustand [%];Solarproduktion [W];Batterie Laden [W];Netzeinspeisung [W];"
            "Netzbezug [W];Hausverbrauch [W]",
            GERMAN + ";45;{0};0;{1};{2};{3}",
            *(2 * wh(each) for each in (PV, OUT, IN, LOAD)),
        ),
    ),
    "portal with a row of units": (
        (*BEHIND, *GRID),
        table(
            "Date and time,Consumed directly,Consumption,Energy from grid,Energy to grid,PV "
            "production\n[dd.MM.yyyy HH:mm],[Wh],[Wh],[Wh],[Wh],[Wh]",
            GERMAN + ",{4},{0},{1},{2},{3}",
            *map(wh, (LOAD, IN, OUT, PV, PV - OUT)),
        ),
    ),
    "group names above the header": (GRID, table(",Import,Export\nTime,kWh,kWh", ISO + ",{0},{1}", IN, OUT)),
    "Dutch": (
        GRID,
        table(
            "Datum;Tijd;Verbruik (kWh);Teruglevering (kWh)",
            "{s:%d-%m-%Y};{s:%H:%M};{0};{1}",
            commas(IN),
            commas(OUT),
        ),
    ),
    "Dutch registers": (
        GRID,
        by_turns(
            "Van (datum);Van (tijdstip);Tot (datum);Tot (tijdstip);EAN-code;Meter;Metertype;Register;"
            "Volume;Eenheid;Validatiestatus",
            '{s:%d-%m-%Y;%H:%M:%S};{e:%d-%m-%Y;%H:%M:%S};="541400000000000001";1SAG1;Digitale meter;'
            "Afname {2};{0};kWh;Uitgelezen",
            '{s:%d-%m-%Y;%H:%M:%S};{e:%d-%m-%Y;%H:%M:%S};="541400000000000001";1SAG1;Digitale meter;'
            "Injectie {2};{1};kWh;Uitgelezen",
            commas(IN),
            commas(OUT),
            np.where(NIGHT, "Nacht", "Dag"),
        ),
    ),
    "French": (
        GRID,
        table(
            "Date;Heure de fin;Énergie soutirée (Wh);Énergie injectée (Wh)",
            "{e:%d/%m/%Y};{e:%Hh%M};{0};{1}",
            wh(IN),
            wh(OUT),
        ),
    ),
    "French with start and end": (
        DRAW,
        table("debut;fin;kW", "{s:%d/%m/%Y %H:%M:%S};{e:%d/%m/%Y %H:%M:%S};{0}", commas(2 * IN)),
    ),
    "French preamble": (
        ("export",),
        table(
            "Identifiant PRM;Grandeur metier;Unite\n11111111111111;Production;W\nHorodate;Valeur",
            "{e:%Y-%m-%dT%H:%M:%S}+02:00;{0}",
            2 * wh(OUT),
        ),
    ),
    "Spanish": (
        GRID,
        table(
            "CUPS;FECHA-HORA;INV / VER;CONSUMO Wh;GENERACION Wh",
            "ES00210001AB;{e:%Y/%m/%d %H:%M};1;{0};{1}",
            wh(IN),
            wh(OUT),
        ),
    ),
    "Spanish abbreviations": (
        GRID,
        table(
            "CUPS;Fecha;Periodo;AE_kWh;AS_KWh;AE_AUTOCONS_kWh;REAL/ESTIMADO",
            "ES1;{s:%d/%m/%Y};{2};{0};{1};0,1;R",
            commas(IN),
            commas(OUT),
            np.arange(96) % 48 + 1,
        ),
    ),
    "Italian": (
        GRID,
        table(
            "Data;Ora;Energia prelevata (kWh);Energia immessa (kWh)",
            "{s:%d} mag {s:%Y};{s:%H:%M};{0};{1}",
            commas(IN),
            commas(OUT),
        ),
    ),
    "in and out": (GRID, table("Time,kWh In,kWh Out", ISO + ",{0},{1}", IN, OUT)),
    "net generation": (GRID, table("Time,Net Generation (kWh)", ISO + ",{0:.3f}", OUT - IN)),
    "signed flows": (GRID, table("Time,A+ (kWh),A- (kWh),R+ (kvarh)", ISO + ",{0},{1},9", IN, OUT)),
    "a range in the time column": (
        DRAW,
        table("Date,Time,Usage (kWh)", "{s:%d %B %Y},{s:%H:%M} - {e:%H:%M},{0}", IN),
    ),
    "a range after the date": (DRAW, table("Period,Usage (kWh)", ISO + "-{e:%H:%M},{0}", IN)),
    "weekdays and month names": (DRAW, table("Date,Usage (kWh)", '"{s:%a, %b %d, %Y %I:%M %p}",{0}', IN)),
    "the date on a day's first row only": (
        DRAW,
        table(
            "Date,Time,Usage (kWh)",
            "{1},{s:%H:%M},{0}",
            IN,
            ["13/05/2024", *[""] * 47, "14/05/2024", *[""] * 47],
        ),
    ),
    "the day's last stamp is 00:00 of the same date": (
        DRAW,
        table("Date,Time,Usage (kWh)", "{s:%d/%m/%Y},{e:%H:%M},{0}", IN),
    ),
    "compact date and time": (DRAW, table("Date,Time,Usage (kWh)", "{s:%Y%m%d},{s:%H%M},{0}", IN)),
    "parts of the date": (
        DRAW,
        table("Year,Month,Day,Hour,Minute,Usage (kWh)", "{s:%Y,%m,%d,%H,%M},{0}", IN),
    ),
    "spreadsheet serials": (DRAW, table("Time,Usage (kWh)", "{1:.8f},{0}", IN, 45425 + np.arange(96) / 48)),
    "Unix time": (DRAW, table("time,Usage (kWh)", "{1},{0}", IN, 1_715_558_400 + 1800 * np.arange(96))),
    "units beside the numbers": (DRAW, table("Time,Usage", ISO + ",{0} Wh", wh(IN))),
    "MWh": (("load",), table("timestamp,load_mwh", ISO + ",{0:.6f}", LOAD / 1000)),
    "MW": (BEHIND, table("Time,Load (MW),PV (MW)", ISO + ",{0:.6f},{1:.6f}", LOAD / 500, PV / 500)),
    "thousands marks": (("pv",), table("Time,PV (W)", ISO + ',"{0:,}"', 2 * wh(PV))),
    "points for thousands": (
        ("pv",),
        table("Zeit;Ertrag (W)", GERMAN + ";{0}", [f"{each:,}".replace(",", ".") for each in 2 * wh(PV)]),
    ),
    "a logger that runs a few seconds late": (
        ("pv",),
        table("Time,PV (kW)", "{s:%Y-%m-%d %H:%M}:{1:02},{0}", 2 * PV, np.arange(96) * 7 % 50),
    ),
    "a name in the header": (
        DRAW,
        table(
            "Zeit;PV Casa - AT0010000000000000001000004392213 - Verbrauch [kWh]", GERMAN + ";{0}", commas(IN)
        ),
    ),
}


def wide(header, slots, rows, separator=","):
    lines = [separator.join([header, *slots])]
    for prefix, values in rows:
        for day, readings in enumerate(np.reshape(values, (-1, 48))):
            lines.append(separator.join([prefix.format(START + timedelta(days=day)), *map(str, readings)]))
    return "\n".join(lines)


EDGES = [datetime.min + timedelta(minutes=30 * slot) for slot in range(49)]
SLOTS = {
    "starts": [f"{each:%H:%M}" for each in EDGES[:-1]],
    "ends": [f"{each:%H:%M}" for each in EDGES[1:]],
    "ends at 24:00": [*(f"{each:%H:%M}" for each in EDGES[1:-1]), "24:00"],
    "twelve-hour clock": [f"{each:%I:%M %p}" for each in EDGES[:-1]],
    "ranges": [f"{each:%H:%M}-{each + timedelta(minutes=30):%H:%M}" for each in EDGES[:-1]],
    "inclusive ranges": [f"{each:%H:%M} - {each + timedelta(minutes=29):%H:%M}" for each in EDGES[:-1]],
    "ranges with no dash": [f"{each:%H:%M} {each + timedelta(minutes=30):%H:%M}" for each in EDGES[:-1]],
    "with units": [f"{each:%H:%M} (kWh)" for each in EDGES[:-1]],
    "numbers": [str(slot + 1) for slot in range(48)],
    "trading periods": [f"TP{slot + 1}" for slot in range(48)],
}
