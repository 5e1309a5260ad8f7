"""How long one look at a folder takes when nearly all of its files are something else."""

from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.rig import median_seconds, show
from benchmarks.sizes import FULL, Size
from pipeline.reports.catalogue import Catalogue, ReportFile
from pipeline.reports.fetching import Fetcher
from pipeline.sources.folder import FolderSource
from pipeline.sources.source import RetryPolicy

_OTHER_NAMES = ("IMG_20250101_{}.jpg", "invoice {} (1).pdf", "positions-{}.xlsx", "trade_{}.xml")


def one_look(size: Size) -> None:
    catalogue = Catalogue()
    report = ReportFile(catalogue.reports[0], size.year[0])
    with TemporaryDirectory() as folder:
        Path(folder, str(report)).touch()
        for number in range(size.other_files):
            Path(folder, _OTHER_NAMES[number % len(_OTHER_NAMES)].format(number)).touch()

        def look() -> None:
            fetcher = Fetcher(FolderSource(Path(folder), RetryPolicy()), catalogue)
            if list(fetcher.holdings or ()) != [report] or fetcher.skipped():
                raise SystemExit(f"The look did not find just {report}.")

        seconds = median_seconds(look, size)
    show(f"A look at a folder with {size.other_files:,} other files", seconds, "s", most=2)


if __name__ == "__main__":
    one_look(FULL)
