"""One synthetic building's two days, in the shapes that utilities and programs export."""

import csv
import io
from datetime import datetime, timedelta

import openpyxl

START = datetime(2024, 5, 21)
KW = [20 + 2 * (hour % 5) + 70 * (7 <= hour % 24 < 17) + 3 * (hour >= 24) for hour in range(48)]
DAYS = (START, START + timedelta(days=1))


def intervals(minutes=60, hours=range(48)):
    """The start, the end, the kW and the kWh of each."""
    step = timedelta(minutes=minutes)
    for hour in hours:
        for part in range(60 // minutes):
            start = START + timedelta(hours=hour) + part * step
            yield start, start + step, float(KW[hour]), KW[hour] * minutes / 60


def day(number, minutes):
    return [kwh for *_, kwh in intervals(minutes, range(24 * number, 24 * number + 24))]


def iso(time):
    return f"{time:%Y-%m-%d %H:%M}"


def enedis(minutes):
    return [
        ["Identifiant PRM", "Date de debut", "Grandeur physique", "Unite", "Pas en minutes"],
        ["12345678901234", "21/05/2024", "Energie active", "W", ""],
        ["Horodate", "Valeur"],
        *([f"{end.isoformat()}+02:00", int(1000 * kw)] for _, end, kw, _ in intervals(minutes)),
    ]


def nem12():
    rows = [["100", "NEM12", "202405230400", "AGENT", "RETAILER"]]
    for suffix, unit, minutes, factor in (
        *(("B1", "kWh", 30, 0.1), ("E1", "kWh", 15, 0.75)),
        *(("E2", "Wh", 30, 250), ("Q1", "kVArh", 30, 0.3)),
    ):
        rows.append(["200", "6001234567", "B1E1E2Q1", "1", suffix, "N1", "77", unit, minutes, ""])
        for number, date in enumerate(DAYS):
            values = (factor * kwh for kwh in day(number, minutes))
            rows.append(["300", f"{date:%Y%m%d}", *values, "A", "", "", "20240523030000", ""])
    return [*rows, ["900"]]


def blocks_by_direction():
    rows = [["Energy Usage Information"], ["For location: 1 EXAMPLE ST"]]
    for number, date in enumerate(DAYS):
        for way, factor in (("Received", 0.1), ("Delivered", 1)):
            rows += [[], [f"Data for period starting: {date}  for 24 hours"]]
            rows.append([f"Energy {way} time period", f"Usage {way}(in kilowatt-hours)", "Quality"])
            own = intervals(15, range(24 * number, 24 * number + 24))
            rows += [[f"{start} to {end}", factor * kwh, ""] for start, end, _, kwh in own]
    return rows


def blocks_by_day():
    rows = []
    for number, date in enumerate(DAYS):
        rows += [[f"Day: {date:%d/%m/%Y}", ""], ["Time", "Use (kWh)"]]
        rows += [[f"{hour:02}:00", kwh] for hour, kwh in enumerate(day(number, 60))]
        rows += [["Total", sum(day(number, 60))], []]
    return rows


def running_total(start=52_000.5, reset_at=None, to=0.0):
    rows, total = [["Time", "Meter (kWh)"], [iso(START), start]], start
    for at, (_, end, _, kwh) in enumerate(intervals(30)):
        total = (to if at == reset_at else total) + kwh
        rows.append([iso(end), total])
    return rows


def numbered(header, minutes, first=1, spelt=str):
    return [header] + [
        ["ES0021", f"{date:%d/%m/%Y}", spelt(at), kwh]
        for number, date in enumerate(DAYS)
        for at, kwh in enumerate(day(number, minutes), first)
    ]


#: Each file's rows, and the keys that it needs.
EXPORTS = {
    "unit under its name in the title": (enedis(60), {}),
    "the same at half hours": (enedis(30), {}),
    "unit in the title's words": (
        [["Werte in Wh"], ["Zeit", "Bezug"]]
        + [[iso(start), int(1000 * kwh)] for start, *_, kwh in intervals(15)],
        {},
    ),
    "unit in every cell": (
        [["Time", "Use"], *([iso(t), f"{1000 * kw:.0f} W"] for t, _, kw, _ in intervals())],
        {},
    ),
    "a heat pump's own meter": (
        [["Zeit", "Strom gesamt (kWh)", "Wärmepumpe (kWh)"]]
        + [[f"{t:%d.%m.%Y %H:%M}", kwh, kwh / 4] for t, *_, kwh in intervals()],
        {},
    ),
    "running total": (running_total(), {}),
    "running total with a reset": (running_total(reset_at=40), {}),
    "hours from 1": (numbered(["CUPS", "Fecha", "Hora", "Consumo_kWh"], 60), {}),
    "settlement periods": (numbered(["Site", "Date", "Settlement Period", "kWh"], 30), {}),
    "quarters from 0": (numbered(["Punto", "Data", "Quarto", "kWh"], 15, first=0), {}),
    "times as numbers": (
        numbered(["Site", "Date", "Time", "kWh"], 30, spelt=lambda n: n // 2 * 100 + n % 2 * 30),
        {},
    ),
    "spans of hours": (
        numbered(["Sted", "Dato", "Time", "kWh"], 60, 0, lambda n: f"{n:02} - {(n + 1) % 24:02}"),
        {},
    ),
    "spans of hours after the date": (
        [["Dato/klokkeslett", "Forbruk (kWh)"]]
        + [[f"{t:%Y-%m-%d} Kl. {t:%H}-{end:%H}", kwh] for t, end, _, kwh in intervals()],
        {},
    ),
    "a day in numbered columns": (
        [["MPAN", "Date", *(f"{unit}_{n}" for unit in ("kVArh", "kWh") for n in range(1, 49))]]
        + [[1900, f"{d:%d/%m/%Y}", *[1.5] * 48, *day(n, 30)] for n, d in enumerate(DAYS)],
        {},
    ),
    "the same with spare columns": (
        [["Date", "Units", *(f"HH{n:02}" for n in range(1, 51)), "Total"]]
        + [[f"{d:%d/%m/%Y}", "kWh", *day(n, 30), "", 0, 9.5] for n, d in enumerate(DAYS)],
        {},
    ),
    "a block for each day and direction": (blocks_by_direction(), {}),
    "a block for each day, dated in its title": (blocks_by_day(), {}),
    "NEM12": (nem12(), {}),
    "a row for import and one for export": (
        [["MPRN", "Read Value", "Read Type", "Read Date and End Time"]]
        + [
            [10000000001, value, f"Active {way} Interval (kWh)", f"{end:%d-%m-%Y %H:%M}"]
            for _, end, _, kwh in reversed([*intervals(30)])
            for way, value in (("Export", 0.5), ("Import", kwh))
        ],
        {},
    ),
    "a row for each meter": (
        [["Meter ID", "Time", "kW"]]
        + [[at, iso(t), kw * (at - 700)] for at in (702, 701) for t, _, kw, _ in intervals()],
        {"channel": "701"},
    ),
    "registers in turn": (
        [["datum_tijd", "levering_normaal", "levering_laag", "teruglevering_normaal"]]
        + [
            [f"{end:%d-%m-%Y %H:%M:%S} +0200", *((kwh, "") if 7 <= t.hour < 23 else ("", kwh)), 0]
            for t, end, _, kwh in intervals(15)
        ],
        {"unit": "kWh"},
    ),
    "rows for day and night in turn, and for export": (
        [["Van datum", "Van tijdstip", "Tot tijdstip", "Register", "Volume", "Eenheid", "Status"]]
        + [
            [f"{t:%d-%m-%Y}", f"{t:%H:%M}", f"{end:%H:%M}", f"{way} {rate}", value, "kWh", "W"]
            for t, end, _, kwh in intervals(15)
            for rate in ["Dag" if 7 <= t.hour < 22 else "Nacht"]
            for way, value in (("Afname", kwh), ("Injectie", 0.5))
        ],
        {},
    ),
    "hours and their quarters": (
        [["Delivery Date", "Delivery Hour", "Delivery Interval", "Zone", "kWh"]]
        + [
            [f"{t:%m/%d/%Y}", t.hour + 1, t.minute // 15 + 1, "BZN|X", kwh]
            for t, *_, kwh in intervals(15)
        ],
        {},
    ),
    "numbered meters": (
        [["Date", "Hour", *(f"Meter {n} kWh" for n in range(1, 25))]]
        + [[f"{t:%Y-%m-%d}", t.hour + 1, kwh, *[1] * 23] for t, *_, kwh in intervals()],
        {"column": "Meter 1 kWh"},
    ),
    "a status that looks like a unit": (
        [["Zeit", "Wert", "Status"], *([iso(t), kw, "W"] for t, _, kw, _ in intervals())],
        {},
    ),
    "a part whose name sounds like electricity": (
        [["Time", "Electrolyser setpoint (kW)", "Electric ovens (kW)", "Site Load (kW)"]]
        + [[iso(t), 25, 7, kw] for t, _, kw, _ in intervals()],
        {},
    ),
    "vehicles beside the building": (
        [["Time", "Electric Vehicle Charging (kW)", "Building Load (kW)"]]
        + [[iso(t), 7, kw] for t, _, kw, _ in intervals()],
        {},
    ),
    "energy and power that agree": (
        [["Time", "Demand (kW)", "Usage (kWh)"]]
        + [[iso(t), kw + 0.01, kwh] for t, _, kw, kwh in intervals(15)],
        {},
    ),
    "a header of numbers": (
        [["Year", "Month", "Day", "Period", 201, 202]]
        + [[t.year, t.month, t.day, t.hour + 1, kw, 5] for t, _, kw, _ in intervals()],
        {"column": 5, "start": "2024-05-21"},
    ),
    "numbered meters, and no name for the time": (
        [["", 201, 202], *([iso(t), 5, kw] for t, _, kw, _ in intervals())],
        {"column": "202"},
    ),
    "units above the names": (
        [["Datetime", "°C", "W"], ["timestamp", "outside", "load"]]
        + [[iso(t), 12, int(1000 * kw)] for t, _, kw, _ in intervals()],
        {},
    ),
    "two blocks with no names": (
        [
            row
            for factor in (0, 1)
            for row in [["Meter Reading Information"], ["Period", "Usage (kWh)"]]
            + [[f"{iso(t)} to {iso(end)}", factor * kwh] for t, end, _, kwh in intervals()]
        ],
        {"channel": "block 2"},
    ),
    "two blocks with nothing between": (
        [
            ["Time", "kW"],
            *([iso(t), kw * factor] for factor in (1, 0) for t, _, kw, _ in intervals()),
        ],
        {"channel": "1"},
    ),
    "a step that shortens": (
        [["Date/time", "Active energy kWh (A)"]]
        + [[iso(t), e] for t, *_, e in (*intervals(60, range(20)), *intervals(15, range(20, 48)))],
        {},
    ),
    "a step that lengthens, stamped at its end": (
        [["Date/time", "Energy (kWh)"]]
        + [
            [iso(end), kwh]
            for _, end, _, kwh in (*intervals(15, range(30)), *intervals(30, range(30, 48)))
        ],
        {},
    ),
}


def as_text(rows, separator=",", decimal=".", **options):
    def spelt(cell):
        return f"{cell:.4f}".replace(".", decimal) if isinstance(cell, float) else cell

    text = io.StringIO()
    csv.writer(text, delimiter=separator, **options).writerows([map(spelt, row) for row in rows])
    return text.getvalue()


def as_workbook(rows):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append([None if cell == "" else cell for cell in row])
    book.save(content)
    return content.getvalue()


def padded(rows):
    width = max(map(len, rows))
    return [[*row, *[""] * (width - len(row))] for row in rows]


#: The ways in which people save a file.
SAVINGS = {
    "as it came": as_text,
    "by a German Excel": lambda rows: as_text(padded(rows), ";", ",").encode("cp1252"),
    "as Unicode text": lambda rows: as_text(padded(rows), "\t").encode("utf-16"),
    "all in quotes": lambda rows: as_text(rows, ",", ",", quoting=csv.QUOTE_ALL).encode(
        "utf-8-sig"
    ),
    "under a title": lambda rows: as_text([["Exported for the energy audit"], [], *rows]),
    "as a workbook": as_workbook,
}


def hourly(columns, start=START, minutes=60):
    """A table of these columns. One that is a single value has it on every row."""
    count = max(len(own) if isinstance(own, list) else 48 for own in columns.values())
    cells = (own if isinstance(own, list) else [own] * count for own in columns.values())
    times = (iso(start + timedelta(minutes=minutes * at)) for at in range(count))
    return as_text([["Time", *columns], *zip(times, *cells, strict=True)])
