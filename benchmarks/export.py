"""How long a loaded year takes to export: all of it, one more day, and nothing new."""

import shutil
from datetime import timedelta
from functools import partial
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow.parquet as pq

from benchmarks.rig import FOLDER, MARKET, Run, generated, hupx, in_turns, scalar, show
from benchmarks.sizes import Size
from pipeline.warehouse.parquet_copies import DATASETS


def year_and_a_day(url: str, size: Size) -> None:
    """Each round adds a later week, since a week's last day is the slowest to export."""
    later = size.year[-1] + timedelta(weeks=5)  # Past the days that other benchmarks add.
    mondays = (later + timedelta(days=7 * n - later.weekday()) for n in count())
    with TemporaryDirectory(dir=FOLDER) as temporary:
        folder = Path(temporary, "export")
        export = partial(hupx, "export", folder, DATABASE_URL=url)

        def export_anew() -> Run:
            shutil.rmtree(folder, ignore_errors=True)
            return export()

        def export_a_sunday() -> Run:
            monday = next(mondays)
            days = [monday + timedelta(days=n) for n in range(7)]
            source = generated(f"week-of-{monday}", MARKET, days)
            load = partial(hupx, "ingest", SOURCE=source, DATABASE_URL=url)
            load("--from", days[0], "--to", days[-2])
            export()
            load("--day", days[-1])
            return export()

        whole, nothing, one_day = in_turns(size, export_anew, export, export_a_sunday)
        show("hupx export, a year", whole.seconds, "s", most=60)
        show("Its peak memory", whole.peak_mb, "MB", most=400)
        files = list(folder.rglob("*.parquet"))
        show(f"Its {len(files)} files", sum(path.stat().st_size for path in files) / 1e6, "MB")
        show("hupx export, nothing new", nothing.seconds, "s", most=2)
        show("hupx export, one more day", one_day.seconds, "s", most=5)
        for view in DATASETS:
            rows = sum(pq.read_metadata(p).num_rows for p in Path(folder, view).iterdir())
            assert rows == scalar(url, f"SELECT count(*) FROM hupx.{view}"), f"{view} differs"
