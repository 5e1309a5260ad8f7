"""`hupx prices import` and `hupx prices fetch`."""

from collections.abc import Iterable
from itertools import chain
from pathlib import Path

from pipeline.cli.options import Days, span
from pipeline.cli.output import counted, note, progress, say
from pipeline.errors import UsageError
from pipeline.ingest.prices import PriceResult, fetch_prices, import_prices
from pipeline.settings import Settings


def run_import(settings: Settings, paths: list[Path]) -> bool:
    with settings.database.for_writing() as warehouse:
        imports = (import_prices(warehouse, path) for path in paths)
        return _report(list(progress(imports, len(paths), "Importing")))


def run_fetch(settings: Settings, days: Days) -> bool:
    service = settings.entsoe
    if service is None:
        raise UsageError(
            "Set HUPX_ENTSOE_TOKEN to a security token of ENTSO-E's Transparency Platform, "
            "or load an export with `hupx prices import`."
        )
    with settings.database.for_writing() as warehouse:
        results = fetch_prices(warehouse, service, *days)
        first = next(results, None)
        if first is None:
            note(f"ENTSO-E has no prices for {span(days)}.")
            return True
        return _report(chain([first], results))


def _report(results: Iterable[PriceResult]) -> bool:
    is_clean = True
    for result in results:
        if result.problem:
            note(f"Error: {result.problem}")
            is_clean = False
        else:
            say(f"{result.name}: {counted(result.periods, 'period')}, {result.changed:,} changed.")
    return is_clean
