"""How long a loaded year takes to export: all of it, one more day, and nothing new."""

from datetime import timedelta
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow.parquet as pq

from benchmarks.rig import FOLDER, MARKET, generated, hupx, median_seconds, scalar, show
from benchmarks.sizes import Size
from pipeline.warehouse.parquet_copies import DATASETS


def year_and_a_day(url: str, size: Size) -> None:
    """Adds the days up to the next Sunday, since a week's last day is the slowest to export."""
    last = size.year[-1]
    days = [last + timedelta(days=n) for n in range(1, 7 - (last.isoweekday() % 7) + 1)]
    load = partial(hupx, "ingest", SOURCE=generated("next-days", MARKET, days), DATABASE_URL=url)
    with TemporaryDirectory(dir=FOLDER) as folder:
        export = partial(hupx, "export", folder, DATABASE_URL=url)
        whole = export()
        show("hupx export, a year", whole.seconds, "s", most=60)
        show("Its peak memory", whole.peak_mb, "MB", most=400)
        files = list(Path(folder).rglob("*.parquet"))
        show(f"Its {len(files)} files", sum(path.stat().st_size for path in files) / 1e6, "MB")
        show("hupx export, nothing new", median_seconds(export, size), "s", most=2)
        for day in days:
            load("--day", day)
            run = export()
        show("hupx export, one more day", run.seconds, "s", most=5)
        for view in DATASETS:
            rows = sum(pq.read_metadata(p).num_rows for p in Path(folder, view).iterdir())
            assert rows == scalar(url, f"SELECT count(*) FROM hupx.{view}"), f"{view} differs"
