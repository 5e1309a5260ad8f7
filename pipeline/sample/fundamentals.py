"""Makes up the load, solar, wind and net position that fit the sample market, and imports them."""

from collections import defaultdict
from datetime import date
from pathlib import Path

import numpy as np
from numpy.random import default_rng

from pipeline.market.curves import Floats
from pipeline.market.periods import QUARTER, periods_of_day
from pipeline.sample.market import SampleMarket
from pipeline.series.imports import import_series
from pipeline.warehouse.connection import Warehouse
from pipeline.warehouse.embedded.file_owners import kept_for_owner

_DAYS_IN_A_FILE = 1000
"""Well within the limit on a table's rows."""


def fundamentals(market: SampleMarket, day: date, *, is_over: bool) -> dict[str, Floats]:
    """MW for each quarter-hour, by name. Only a day that is over has outcomes."""
    periods, rng = periods_of_day(day, QUARTER), default_rng([market.seed, day.toordinal(), 9])

    def drift(step: float) -> Floats:
        return rng.normal(0, step, len(periods)).cumsum()

    net_load, solar = np.array(market.net_load_and_solar(day, periods)).T
    wind = (rng.uniform(30, 220) + drift(4)).clip(0, 320)
    series = {
        "load_forecast": net_load + wind,
        "solar_forecast": solar,
        "wind_forecast": wind,
        # Hungary imports, except around a sunny noon.
        "net_position": 0.55 * (2000 - net_load + solar) + drift(15),
    }
    if is_over:
        for name, step in (("load", 0.002), ("solar", 0.008), ("wind", 0.02)):
            series[name] = series[f"{name}_forecast"] * np.exp(drift(step))
    return series


def import_fundamentals(
    warehouse: Warehouse, folder: Path, market: SampleMarket, days: list[date], today: date
) -> None:
    """Write a table for each name into `folder`, and import it."""
    for at in range(0, len(days), _DAYS_IN_A_FILE):
        lines: dict[str, list[str]] = defaultdict(list)
        for day in (part := days[at : at + _DAYS_IN_A_FILE]):
            times = [f"{p.delivery_start},{p.delivery_end}" for p in periods_of_day(day, QUARTER)]
            for name, values in fundamentals(market, day, is_over=day < today).items():
                lines[name] += map("{},{:.1f}\n".format, times, values)
        for name, rows in lines.items():
            path = folder / f"synthetic_{name}_{part[0]:%Y%m%d}_{part[-1]:%Y%m%d}.csv"
            with kept_for_owner(folder):
                folder.mkdir(exist_ok=True)
                path.write_text("delivery_start,delivery_end,value_mw\n" + "".join(rows))
            import_series(warehouse, [path], name=name)
