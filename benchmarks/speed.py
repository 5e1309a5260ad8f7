"""`hupx ingest` against the usual scripts, in other spellings, and at the size limit.

To measure your own curve files, give their folder: `python -m benchmarks.speed FOLDER`.
"""

import re
import shutil
import sys
from codecs import BOM_UTF8
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from benchmarks import rivals
from benchmarks.rig import FOLDER, MARKET, Run, hupx, in_turns, new_database, postgres, script, show
from benchmarks.sizes import FULL, Size
from pipeline.market.auctions import Auction
from pipeline.sample.formats import curve_xml

_FILES = 200

Spelling = Callable[[bytes], bytes]


def _with_commas(xml: bytes) -> bytes:
    return re.sub(rb"(\d)\.(\d+<)", rb"\1,\2", xml)


def _with_prefix(xml: bytes) -> bytes:
    prefixed = re.sub(rb"<(/?)(?=[A-Z])", rb"<\1h:", xml)
    return prefixed.replace(b"<h:BidAskCurves", b'<h:BidAskCurves xmlns:h="urn:hupx"', 1)


SPELLINGS: dict[str, Spelling] = {
    "a space in each <Price >": lambda xml: xml.replace(b"<Price>", b"<Price >"),
    "decimal commas": _with_commas,
    "commas and grouped thousands": lambda xml: re.sub(
        rb"(>\d+)(\d{3}[,<])", rb"\1&#160;\2", _with_commas(xml)
    ),
    "a byte-order mark and a namespace": lambda xml: BOM_UTF8 + _with_prefix(xml),
}


def curves(server: str, paths: Iterable[Path], size: Size) -> None:
    folder = _copies("usual", list(paths)[:_FILES])
    ours, parallel, analyst, engineer, floor = (
        run.seconds
        for run in in_turns(
            size,
            partial(_ingest, server, folder, "--jobs=1"),
            partial(_ingest, server, folder),
            partial(_rival, server, folder, "analyst"),
            partial(_rival, server, folder, "engineer"),
            partial(_rival, server, folder, "bare_parse"),
        )
    )
    files = sorted(folder.iterdir())
    points = sum(path.read_bytes().count(b"<Price>") for path in files)
    show(f"Points in each of {len(files)} curve files, mean", points / len(files), "")
    show("The analyst's script", analyst, "s")
    show("The engineer's script", engineer, "s")
    show("A bare parse", floor, "s")
    show("hupx ingest, with its own choice of jobs", parallel, "s")
    show("hupx ingest, with one job", ours, "s")
    show("  its speed against the analyst's script", analyst / ours, "times", least=12)
    show("  its speed against the engineer's", engineer / ours, "times", least=1.2)
    show("  its time against a bare parse", ours / floor, "times", most=1.9)
    for name, spelling in SPELLINGS.items():
        other = _ingest(server, _copies("spelled", files, spelling), "--jobs=1").seconds
        show(f"Time with {name}, against the usual", other / ours, "times", most=2.5)


def workbooks(server: str, paths: Iterable[Path], size: Size) -> None:
    folder = _copies("usual", sorted(paths, key=lambda path: path.stem[-8:])[:_FILES])
    ours, openpyxl = in_turns(
        size,
        partial(_ingest, server, folder, "--jobs=1"),
        partial(_rival, server, folder, "plain_openpyxl"),
    )
    show(f"{_FILES} workbooks: hupx ingest, one job", ours.seconds, "s")
    show("The same, only read by openpyxl", openpyxl.seconds, "s")


def at_the_limit(server: str, size: Size) -> None:
    """One file whose points are repeated until it is as large as a file may be."""
    xml = curve_xml(MARKET.curves(Auction.DAM, size.year[0]))
    folder = _empty("spelled")
    for name, spelling in {"the usual spelling": bytes, **SPELLINGS}.items():
        spelled = spelling(xml)
        times = size.largest_file_bytes // len(spelled)
        points = re.compile(rb" *<((?:h:)?(?:Purchase|Sell))>.*?</\1>\n", re.DOTALL)
        path = folder / f"HUPX_DAM_Aggregated_Curve_{size.year[0]:%Y%m%d}.xml"
        path.write_bytes(points.sub(rb"\g<0>" * times, spelled))
        show(f"Memory at the limit, with {name}", _ingest(server, folder).peak_mb, "MB", most=500)


def _ingest(server: str, folder: Path, *options: str) -> Run:
    return hupx("ingest", *options, SOURCE=folder, DATABASE_URL=new_database(server, "scratch"))


def _rival(server: str, folder: Path, name: str) -> Run:
    return script(rivals.__file__, name, folder, new_database(server, "scratch"))


def _copies(name: str, paths: Iterable[Path], spelling: Spelling = bytes) -> Path:
    folder = _empty(name)
    for path in paths:
        (folder / path.name).write_bytes(spelling(path.read_bytes()))
    return folder


def _empty(name: str) -> Path:
    shutil.rmtree(FOLDER / name, ignore_errors=True)
    (FOLDER / name).mkdir(parents=True)
    return FOLDER / name


if __name__ == "__main__":
    with postgres() as url:
        curves(url, sorted(Path(sys.argv[1]).rglob("*.xml")), FULL)
