#!/usr/bin/env python3
"""Writes the data of the example models. It shares no code with hjso, and needs only the standard library."""

import math
import random
import zipfile
from collections.abc import Callable, Iterable, Iterator
from datetime import date, datetime, time, timedelta
from functools import partial
from pathlib import Path

State = list[float]
Noise = Callable[[float], float]
Cell = str | float | datetime


def integrate(
    slope: Callable[[float, State], State], state: State, times: Iterable[float], step: float
) -> Iterator[tuple[float, State]]:
    """Yields the time and the state at each of `times`, by the classical Runge-Kutta method from time 0."""
    now = 0.0
    for end in times:
        count = math.ceil((end - now) / step)
        for k in range(count):
            h = (end - now) / count
            t = now + k * h
            a = slope(t, state)
            b = slope(t + h / 2, [y + h / 2 * d for y, d in zip(state, a, strict=True)])
            c = slope(t + h / 2, [y + h / 2 * d for y, d in zip(state, b, strict=True)])
            e = slope(t + h, [y + h * d for y, d in zip(state, c, strict=True)])
            state = [y + h / 6 * (p + 2 * q + 2 * r + s) for y, p, q, r, s in zip(state, a, b, c, e, strict=True)]
        now = end
        yield end, state


def pendulum(noise: Noise) -> Iterator[str]:
    def slope(_: float, y: State) -> State:
        return [y[1], -9.81 / 2.0 * math.sin(y[0]) - 0.25 * y[1]]

    yield "t,angle"
    for t, y in integrate(slope, [2.5, 0.0], [k / 10 for k in range(101)], 1e-3):
        yield f"{t:g},{y[0] + noise(0.03):.3f}"


def epidemic(noise: Noise) -> Iterator[str]:
    def slope(_: float, y: State) -> State:
        infections = 0.6 * y[0] * y[1] / 2500
        return [-infections, infections - 0.2 * y[1]]

    yield "day,infected"
    for t, y in integrate(slope, [2492.0, 8.0], range(4, 36), 1e-2):
        yield f"{t},{y[1] + noise(15):.0f}"


def rod(noise: Noise) -> Iterator[str]:
    cells = 100

    def slope(t: float, y: State) -> State:
        # The heated end on the left, and a mirror image beyond the insulated end on the right.
        u = [20 + 60 * (1 - math.exp(-t)) ** 2, *y, y[-2]]
        return [0.11 * (u[i - 1] - 2 * u[i] + u[i + 1]) * cells**2 - 0.3 * (u[i] - 20) for i in range(1, cells + 1)]

    yield "x,t,T"
    for t, y in integrate(slope, [20.0] * cells, [k / 4 for k in range(1, 25)], 4e-4):
        for cell in (20, 40, 70, 100):
            yield f"{cell / cells:g},{t:g},{y[cell - 1] + noise(0.2):.2f}"


def dose_response(noise: Noise) -> Iterator[str]:
    yield "dose,response,sd"
    for k in range(12):
        dose = float(f"{1e-5 / 3**k:.3g}")
        response = 4 + 92 / (1 + (3e-8 / dose) ** 1.3)
        sd = round(1 + 0.03 * response, 1)
        for _ in range(3):
            yield f"{dose:g},{response + noise(sd):.1f},{sd}"


def subjects(noise: Noise) -> dict[str, list[list[Cell]]]:
    """Six subjects swallow two doses, twelve hours apart. They differ in the volume that the drug spreads in."""
    doses: list[list[Cell]] = [["Subject", "Time", "Dose (mg)"]]
    samples: list[list[Cell]] = [
        ["Plasma samples, 4 and 5 March 2024"],
        [],
        ["Subject", "Time", "Concentration (mg/L)"],
    ]
    for number, (volume, dose) in enumerate([(31, 200), (42, 200), (27, 200), (36, 300), (48, 300), (33, 300)]):
        name, first = f"S{number + 1:02}", datetime.combine(date(2024, 3, 4), time(8)) + timedelta(minutes=10 * number)
        doses += [[name, first + timedelta(hours=hour), dose] for hour in (0, 12)]
        for hour in (0.5, 1, 2, 4, 8, 12, 13, 15, 24, 32):
            since = [hour - given for given in (0, 12) if hour > given]
            level = sum(dose / volume * 1.2 / (1.2 - 0.11) * (math.exp(-0.11 * h) - math.exp(-1.2 * h)) for h in since)
            samples.append([name, first + timedelta(hours=hour), round(level * math.exp(noise(0.08)), 2)])
    return {"Samples": samples, "Doses": doses}


def write_workbook(path: Path, sheets: dict[str, list[list[Cell]]]) -> None:
    """The least that makes an .xlsx file. Its second style shows a date."""

    def cell(place: str, value: Cell) -> str:
        if isinstance(value, str):
            return f'<c r="{place}" t="inlineStr"><is><t>{value}</t></is></c>'
        if isinstance(value, datetime):
            days = (value - datetime.combine(date(1899, 12, 30), time())) / timedelta(days=1)
            return f'<c r="{place}" s="1"><v>{days}</v></c>'
        return f'<c r="{place}"><v>{value}</v></c>'

    def links(targets: list[tuple[str, str]]) -> str:
        each = (
            f'<Relationship Id="r{k}" Type="{linked}/{kind}" Target="{to}"/>' for k, (kind, to) in enumerate(targets)
        )
        return f'<Relationships xmlns="{schemas}/package/2006/relationships">{"".join(each)}</Relationships>'

    schemas = "http://schemas.openxmlformats.org"
    main, linked = f'xmlns="{schemas}/spreadsheetml/2006/main"', f"{schemas}/officeDocument/2006/relationships"
    members = [*(("worksheet", f"worksheets/{name}.xml") for name in sheets), ("styles", "styles.xml")]
    media = "application/vnd.openxmlformats-officedocument.spreadsheetml"
    types = "".join(
        f'<Override PartName="/xl/{to}" ContentType="{media}.{kind}+xml"/>'
        for kind, to in [("sheet.main", "workbook.xml"), *members]
    )
    names = "".join(f'<sheet name="{name}" sheetId="{k + 1}" r:id="r{k}"/>' for k, name in enumerate(sheets))
    parts = {
        "[Content_Types].xml": f'<Types xmlns="{schemas}/package/2006/content-types"><Default Extension="rels" '
        f'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>{types}</Types>',
        "_rels/.rels": links([("officeDocument", "xl/workbook.xml")]),
        "xl/_rels/workbook.xml.rels": links(members),
        "xl/workbook.xml": f'<workbook {main} xmlns:r="{linked}"><sheets>{names}</sheets></workbook>',
        "xl/styles.xml": f"<styleSheet {main}><fonts><font/></fonts><fills><fill><patternFill/></fill></fills>"
        '<borders><border/></borders><cellStyleXfs><xf numFmtId="0"/></cellStyleXfs>'
        '<cellXfs><xf numFmtId="0"/><xf numFmtId="22" applyNumberFormat="1"/></cellXfs>'
        '<cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>',
    }
    for name, table in sheets.items():
        lines = "".join(
            f'<row r="{k}">{"".join(cell(f"{chr(65 + n)}{k}", value) for n, value in enumerate(row))}</row>'
            for k, row in enumerate(table, 1)
        )
        widths = '<cols><col min="1" max="3" width="20" customWidth="1"/></cols>'
        parts[f"xl/worksheets/{name}.xml"] = f"<worksheet {main}>{widths}<sheetData>{lines}</sheetData></worksheet>"
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)


write_workbook(Path(__file__).with_name("subjects.xlsx"), subjects(partial(random.Random(0).gauss, 0)))
for example in (pendulum, epidemic, rod, dose_response):
    rows = example(partial(random.Random(0).gauss, 0))
    Path(__file__).with_name(f"{example.__name__}.csv").write_text("\n".join(rows) + "\n")
