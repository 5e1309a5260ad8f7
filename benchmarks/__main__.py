"""`make bench`: every figure beside its target, in one run against one Postgres."""

import argparse
import os
import platform
import subprocess
from functools import partial

from benchmarks import (
    answers,
    battery,
    briefs,
    convert,
    crowded_folder,
    explorer,
    export,
    loads,
    prices,
    series,
    speed,
    what_ifs,
)
from benchmarks.rig import HUPX, MARKET, generated, median_seconds, postgres, scalar, show
from benchmarks.sizes import SIZES, add_size_option


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    add_size_option(parser)
    size = SIZES[parser.parse_args().size]
    files = generated(f"{size.name}-year", MARKET, size.year)
    with postgres() as server:
        version = scalar(server, "SHOW server_version")
        print(f"{os.cpu_count()} cores, Python {platform.python_version()}, Postgres {version}")
        speed.curves(server, sorted(files.rglob("HUPX_DAM_*.xml")), size)
        speed.workbooks(server, files.rglob("*.xlsx"), size)
        speed.at_the_limit(server, size)
        year = loads.whole_year(server, files, size)
        loads.over_http(server, files, size)
        crowded_folder.one_look(size)
        loads.larger_files(server, files, size)
        answers.scenarios(year, files, size)
        answers.many_orders(size)
        answers.queries(year, size)
        battery.variations(year, size)
        answers.curve_grid(year, size)
        briefs.brief_and_bands(year, size)
        what_ifs.exclusive_groups(files, size)
        what_ifs.yearly_profile(year, size)
        explorer.pages(year, size)
        explorer.report(year, size)
        export.year_and_a_day(year, size)
        loads.fuller_database(server, files, year, size)
        prices.ten_years(server, size)
        series.ten_years_of_fundamentals(server, size)
        convert.five_minute_year(size)
        ask_for_help = partial(subprocess.run, [*HUPX, "--help"], capture_output=True, check=True)
        show("hupx --help", median_seconds(ask_for_help, size), "s", most=0.4)


if __name__ == "__main__":
    main()
