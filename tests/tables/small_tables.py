"""Writes small tables of times, and reads them back as the commands do."""

import csv
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from pipeline.whatif.order_files.reader import read_order_file
from tests.support import utc
from tests.support.flat_prices import flat_prices

BUDAPEST = ZoneInfo("Europe/Budapest")
MIDNIGHT = utc("2026-06-02 22:00")
LONG_MIDNIGHT, SHORT_MIDNIGHT = utc("2025-10-25 22:00"), utc("2026-03-28 23:00")
NOON = {utc(f"2026-06-03 10:{minute:02}"): -4 for minute in (0, 15, 30, 45)}
"""A sale of 4 MW from 12:00 to 13:00 on 3 June."""
AT, AT_END = "{t:%Y-%m-%d %H:%M},{v}", "{e:%Y-%m-%d %H:%M},{v}"
QUARTER, HOUR, DAY = timedelta(minutes=15), timedelta(hours=1), timedelta(days=1)


def table(header, line, minutes=60, on=4, off=0, start=MIDNIGHT, hours=24):
    """`line` has the start and end in Budapest as {t} and {e}, in UTC as {u} and {w}, the row's
    number from 1 as {n}, and the value {v}."""
    step, rows = timedelta(minutes=minutes), [header]
    for n in range(hours * 60 // minutes):
        u, w = start + n * step, start + (n + 1) * step
        t, e = u.astimezone(BUDAPEST), w.astimezone(BUDAPEST)
        value = on(n) if callable(on) else on if t.hour == 12 else off
        rows.append(line.format(t=t, e=e, u=u, w=w, n=n + 1, v=value, s=int(u.timestamp())))
    return "\n".join([*rows, ""])


def saved(content, name="my plant's.csv"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


def profile(path, notes=None):
    """The MW of each quarter-hour that has any."""
    return {
        order.times[0] + timedelta(minutes=minute): order.volumes[0]
        for order in read_order_file(path, notes)
        for minute in range(0, (order.times[1] - order.times[0]).seconds // 60, 15)
        if order.volumes[0]
    }


def prices(content, auction=None):
    file = flat_prices(content.encode(), auction)
    assert file.refused_days == {}
    return {(str(p.auction), p.period.delivery_start): p.cents / 100 for p in file.prices}


def written(path):
    """The start, end and value of each row of a clean table."""
    _, *rows = csv.reader(Path(path).read_text(encoding="utf-8-sig").splitlines())
    return [
        (datetime.fromisoformat(a), datetime.fromisoformat(b), float(v)) for a, b, v, *_ in rows
    ]


def kwh(rows):
    return sum(1000 * mw * ((end - start) / HOUR) for start, end, mw in rows)
