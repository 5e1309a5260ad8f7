"""A few days whose curves differ in every period, and their bands as SQL gives them."""

from datetime import date

from tests.support.files import LONG_DAY, QUARTERS, REPEATED, SHORT_DAY, curve_xml

HOURLY_DAY = date(2025, 9, 30)


def _curves(quarter, unit_mw):
    """Supply is 100 MW plus the quarter's number at any price, a unit at 45, and a slope."""
    cheap = 100 + quarter
    supply = [(-500, cheap), (45, cheap), (45, cheap + unit_mw), (100, cheap + unit_mw)]
    demand = [(-500, 850), (100, 850), (100, 800), (4000, 800)]
    return demand, [*supply, (350, cheap + unit_mw + 1000)]


def load_days(hupx, folder):
    """The last hourly day, the next, a gap, one without the unit, and both clock changes."""

    def put(day, labels, unit_mw=500, quarters=1, **others):
        steps = {label: _curves(n * quarters, unit_mw) for n, label in enumerate(labels)}
        folder.curves(curve_xml(steps | others, day), day)

    put(HOURLY_DAY, [f"{hour:02}" for hour in range(24)], quarters=4)
    put(date(2025, 10, 1), QUARTERS)
    put(date(2025, 10, 3), QUARTERS, unit_mw=0, **{"02Q2": None})
    put(LONG_DAY, [*QUARTERS[:12], *REPEATED, *QUARTERS[12:]])
    put(SHORT_DAY, [*QUARTERS[:8], *QUARTERS[12:]])
    hupx.set(REPORTS="dam_curves")
    hupx("ingest")


def mean_bands(db, first, last, start, end):
    """Each day's mean supply in the usual bands, over its quarter-hours between two times."""
    rows = db.run(f"""
        SELECT delivery_day::text, array_agg(mw ORDER BY high_eur_mwh) FROM (
            SELECT delivery_day, high_eur_mwh, avg(supply_mw) AS mw
            FROM hupx.curve_bands('DAM', '{first}', '{last}', '{{0,50,100,150,200,300}}'),
                 generate_series(local_start, local_start + (delivery_end - delivery_start)
                                              - interval '1 minute', '15 minutes') quarter
            WHERE quarter::time >= '{start}' AND quarter::time < '{end}' GROUP BY 1, 2
        ) band WHERE mw IS NOT NULL GROUP BY 1
    """)
    return dict(rows)
