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
    """Adds a later week to the database, since a week's last day is the slowest to export."""
    later = size.year[-1] + timedelta(weeks=5)  # Past the days that other benchmarks add.
    days = [later + timedelta(days=n - later.weekday()) for n in range(7)]
    load = partial(hupx, "ingest", SOURCE=generated("next-days", MARKET, days), DATABASE_URL=url)
    with TemporaryDirectory(dir=FOLDER) as folder:
        export = partial(hupx, "export", folder, DATABASE_URL=url)
        whole = export()
        show("hupx export, a year", whole.seconds, "s", most=60)
        show("Its peak memory", whole.peak_mb, "MB", most=400)
        files = list(Path(folder).rglob("*.parquet"))
        show(f"Its {len(files)} files", sum(path.stat().st_size for path in files) / 1e6, "MB")
        show("hupx export, nothing new", median_seconds(export, size), "s", most=2)
        load("--from", days[0], "--to", days[-2])
        export()
        load("--day", days[-1])
        show("hupx export, one more day", export().seconds, "s", most=5)
        for view in DATASETS:
            rows = sum(pq.read_metadata(p).num_rows for p in Path(folder, view).iterdir())
            assert rows == scalar(url, f"SELECT count(*) FROM hupx.{view}"), f"{view} differs"
