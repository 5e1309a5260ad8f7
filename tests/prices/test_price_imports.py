"""What an import says, what it leaves out, and how it is undone."""

import hashlib

import pytest

from tests.support import utc
from tests.support.files import DAY
from tests.support.manual import code
from tests.support.prices import energy_charts, price_document, table
from tests.support.web_server import answer

MIDNIGHT = utc("2026-01-14 23:00")
VIEWS = ["prices", "price_history", "findings", "auctions", "price_coverage", "scenario_results"]
BASE = "SELECT round(avg(price_eur_mwh), 2)::float8 FROM {} WHERE auction = 'DAM'"


@pytest.fixture
def load(hupx, tmp_path):
    def load(name, prices, *flags, minutes=15, start=MIDNIGHT, code=0):
        text = prices if isinstance(prices, str) else table("DAM", start, minutes, prices)
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
        return hupx("prices", "import", name, "--force", *flags, code=code)

    return load


@pytest.fixture
def interrupt(monkeypatch):
    """Runs a command as if Ctrl-C were pressed while its file is read."""

    def press(*_):
        raise KeyboardInterrupt

    def interrupt(command, *arguments, **options):
        with monkeypatch.context() as patch:
            patch.setattr("pipeline.prices.loading.read_file", press)
            command(*arguments, **options, code=130)

    return interrupt


def unnamed(prices):
    rows = [f"2026-01-15 {n // 4:02}:{n % 4 * 15:02},{price}" for n, price in enumerate(prices)]
    return "\n".join(["time,price", *rows, ""])


def base(db):
    return db.value(BASE.format("hupx.prices"))


def mark_of(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()[:12]


def test_it_says_what_changed_and_the_printed_line_undoes_it(load, hupx, db, tmp_path):
    load("right.csv", [10] * 48)
    said = load("wrong.csv", [10] * 24 + [30] * 72).out.splitlines()
    assert said == [
        "wrong.csv: 96 periods, 72 changed.",
        "  DAM 2026-01-15: mean 25.00 EUR/MWh; 48 new, 24 replaced, "
        "no curves to check them against.",
        f"  To undo this: hupx prices withdraw {mark_of(tmp_path / 'wrong.csv')}",
    ]
    hupx(*said[-1].split("hupx ")[1].split())
    assert (db.count("prices"), base(db)) == (48, 10)


def test_a_dry_run_says_the_same_and_stores_nothing(load, hupx, db, tmp_path):
    load("stored.csv", [10] * 48)
    (tmp_path / "a.csv").write_text(table("DAM", MIDNIGHT, 15, [20] * 96))
    (tmp_path / "b.csv").write_text(table("DAM", MIDNIGHT, 15, [30] * 96 + [41_000]))
    before = db.as_text()
    tried = hupx("prices", "import", "a.csv", "b.csv", "--force", "--dry-run", code=1)
    assert db.as_text() == before
    done = hupx("prices", "import", "a.csv", "b.csv", "--force", code=1)
    assert tried.out == f"{done.out}This was a dry run, so nothing was stored.\n"
    assert tried.err == done.err


def test_a_withdrawn_file_is_as_if_never_loaded_until_it_is_restored(
    load, hupx, db, folder, tmp_path
):
    (tmp_path / "desk").mkdir()
    (tmp_path / "desk/plant.csv").write_text("period,generation_mw\nH1,5\n")
    hupx.set(SCENARIOS="desk")
    folder.curves()
    hupx("ingest")
    load("right.csv", [50] * 96)
    without = db.contents(VIEWS)
    load("wrong.csv", [500] * 100)
    with_it = db.contents(VIEWS)
    assert [view for view in VIEWS if with_it[view] == without[view]] == []

    hupx("prices", "withdraw", "wrong.csv")
    for _ in range(2):
        assert db.contents(VIEWS) == without
        assert db.value(BASE.format("hupx.prices_as_of('infinity')")) == 50
        assert db.count("files", "outcome = 'withdrawn' AND NOT is_current") == 1
        hupx("reprocess")
    assert "already withdrawn" in hupx("prices", "withdraw", "wrong.csv").out
    hupx("prices", "restore", "wrong.csv")
    assert db.contents(VIEWS) == with_it
    assert "no withdrawal to undo" in hupx("prices", "restore", "wrong.csv").out


def test_withdrawn_prices_leave_the_scenarios_before_these_are_refreshed(load, hupx, db, tmp_path):
    (tmp_path / "desk").mkdir()
    (tmp_path / "desk/plant.csv").write_text("period,generation_mw\nH1,4\n")
    hupx.set(SCENARIOS="desk")
    load("wrong.csv", [500] * 96)
    cash = "SELECT taker_cash_flow_eur FROM hupx.scenario_results"
    assert db.column(cash) == [500] * 4

    hupx.set(SCENARIOS="")
    hupx("prices", "withdraw", "wrong.csv")
    assert db.column(cash) == [None] * 4
    hupx.set(SCENARIOS="desk")
    hupx("prices", "withdraw", "wrong.csv")
    assert db.column(cash) == []


def test_a_repeated_import_keeps_its_place_behind_a_file_that_is_withdrawn_later(load, hupx, db):
    load("a.csv", [1])
    load("b.csv", [2])
    load("c.csv", [1.0])
    assert "0 changed" in load("a.csv", [1]).out
    hupx("prices", "withdraw", "c.csv")
    assert base(db) == 1
    hupx("prices", "withdraw", "a.csv")
    assert base(db) == 2
    load("a.csv", [1])
    assert base(db) == 1


def test_a_file_is_named_by_its_bytes_its_name_or_its_hash_and_never_guessed(
    load, hupx, db, tmp_path
):
    load("one/p.csv", [1])
    load("two/p.csv", [2])
    marks = [mark_of(tmp_path / folder / "p.csv") for folder in ("one", "two")]
    listing = hupx("prices", "withdraw", "p.csv", code=2).err
    assert [mark in listing for mark in marks] == [True, True]
    for unknown in ("q.csv", "", "%", "one"):
        assert "No archived price file" in hupx("prices", "withdraw", unknown, code=1).err
    assert base(db) == 2

    (tmp_path / "two/p.csv").rename("moved.csv")
    for name in ("moved.csv", "two/p.csv", marks[1][:6].upper()):
        hupx("prices", "withdraw", name)
        assert base(db) == 1
        hupx("prices", "restore", name)
    assert base(db) == 2


def test_a_withdrawn_reply_is_not_brought_back_by_the_service_repeating_it(hupx, db, web):
    hupx.set(ENTSOE_URL=web.url, ENTSOE_TOKEN="t0ken")
    for prices, stored in (([1, 2], None), ([1, 2], []), ([1, 3], [3])):
        stamp = f"<!-- {len(web.requests)} -->".encode()
        web.always = answer(200, price_document((MIDNIGHT, 15, prices)) + stamp)
        hupx("prices", "fetch", "--day", DAY)
        if stored is None:
            hupx("prices", "withdraw", db.value("SELECT file_name FROM hupx.files"))
        assert db.column("SELECT price_eur_mwh FROM hupx.prices") == (stored or [])
        assert db.count("findings") == 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Time;Power\n2026-01-15 00:00;200\n2026-01-15 01:00;201\n", "'Power'"),
        ("Prices in HUF/MWh\n" + unnamed([41, 39]), "HUF"),
        (unnamed([41_000, 39]), "9,999"),
        (energy_charts((MIDNIGHT, 15, [None])).decode(), "no price"),
    ],
)
def test_what_is_not_a_price_of_ours_replaces_nothing(load, db, text, cause):
    load("right.csv", [10] * 96)
    assert cause in load("wrong.csv", text, code=1).err
    assert (db.count("prices"), base(db)) == (96, 10)


def test_an_intraday_document_of_entsoe_is_that_auctions(load, db):
    series = (
        "<TimeSeries><contract_MarketAgreement.type>A07</contract_MarketAgreement.type>"
        "<classificationSequence_AttributeInstanceComponent.position>2"
        "</classificationSequence_AttributeInstanceComponent.position>"
    )
    load(
        "ida.xml", price_document((MIDNIGHT, 15, [7] * 4)).decode().replace("<TimeSeries>", series)
    )
    assert db.run("SELECT auction, count(*) FROM hupx.prices GROUP BY 1") == [("IDA2", 4)]


def test_hours_replace_quarter_hours_unless_they_are_their_means(load, hupx, db):
    load("quarters.csv", [1, 2, 3, 4.01] * 3)
    load("hours.csv", [2.5, 2.51, 2.52], minutes=60)
    labels = "SELECT period_label FROM hupx.prices WHERE period_label NOT LIKE '%Q_' ORDER BY 1"
    assert (db.count("prices"), db.column(labels)) == (9, ["02"])
    hupx("prices", "withdraw", "quarters.csv")
    assert db.column(labels) == ["00", "01", "02"]


def test_restore_undoes_only_the_latest_withdrawal(load, hupx, db):
    load("ida.csv", unnamed([80] * 96))
    hupx("prices", "withdraw", "ida.csv")
    load("ida.csv", unnamed([80] * 96), "--auction", "IDA1")
    hupx("prices", "withdraw", "ida.csv")
    for _ in range(2):
        hupx("prices", "restore", "ida.csv")
        assert db.run("SELECT auction, count(*) FROM hupx.prices GROUP BY 1") == [("IDA1", 96)]


@pytest.mark.parametrize("ending", ["import", "withdraw"])
def test_an_interrupted_import_is_named_and_never_applied_on_the_side(
    load, interrupt, hupx, db, ending
):
    load("right.csv", [10] * 96)
    interrupt(load, "long.csv", [99] * 192)
    load("other.csv", table("IDA1", MIDNIGHT, 15, [1]))
    for days in ((), ("--day", DAY)):
        hupx("reprocess", *days)
    assert base(db) == 10
    assert "long.csv: its import has not finished" in hupx("status").out
    hupx("prices", ending, "long.csv", *["--force"] * (ending == "import"))
    assert "long.csv" not in hupx("status").out
    assert base(db) == {"import": 99, "withdraw": 10}[ending]


@pytest.mark.parametrize(
    "command", [("prices", "import", "fix.csv"), ("reprocess", "--day", "2026-01-16")]
)
def test_a_reply_that_did_not_load_is_loaded_later_whole_and_in_its_place(
    load, interrupt, hupx, db, web, monkeypatch, command
):
    hupx.set(ENTSOE_URL=web.url, ENTSOE_TOKEN="t0ken")
    web.always = answer(200, price_document((MIDNIGHT, 15, [5] * 192)))
    interrupt(hupx, "prices", "fetch", "--from", DAY, "--to", "2026-01-16")
    assert db.column("SELECT check_name FROM hupx.findings") == ["loaded_file"]
    with monkeypatch.context() as patch:
        patch.setattr("pipeline.cli.prices.retry_replies", lambda _: [])
        load("fix.csv", [6])
    hupx(*command)
    first = "SELECT price_eur_mwh FROM hupx.price_history WHERE delivery_start = %s"
    assert db.column(f"{first} ORDER BY fetched_at", MIDNIGHT) == [5, 6]
    assert (db.count("prices"), db.count("files", "outcome = 'archived'")) == (192, 0)


def test_a_restored_reply_that_never_loaded_does_not_outrank_a_later_one(interrupt, hupx, db, web):
    hupx.set(ENTSOE_URL=web.url, ENTSOE_TOKEN="t0ken")
    right, wrong = (price_document((MIDNIGHT, 15, [price] * 96)) for price in (5, 99))
    fetch, mark = ("prices", "fetch", "--day", DAY), hashlib.sha256(wrong).hexdigest()
    web.always = answer(200, right)
    hupx(*fetch)
    web.always = answer(200, wrong)
    interrupt(hupx, *fetch)
    hupx("prices", "withdraw", mark)
    web.always = answer(200, right)
    hupx(*fetch)
    hupx("prices", "restore", mark)
    hupx("reprocess")
    assert base(db) == 5


def test_reprocessing_a_day_reads_only_the_files_that_cover_it(load, hupx):
    load("both.csv", [1] * 192)
    load("first.csv", [2] * 96)
    load("refused.csv", "no prices", code=1)
    for days, count in (
        (("--day", "2026-01-16"), "1 file"),
        (("--day", DAY), "2 files"),
        ((), "2 files"),
    ):
        assert f"Official prices: {count}" in hupx("reprocess", *days).out


def test_the_manuals_query_finds_the_prices_that_count_as_known_too_early(load, db):
    load("late.csv", [1, 2])
    load("revision.csv", [3])
    (query,) = code("prices.md", "sql").values()
    assert [row[:3] for row in db.run(query)] == [("DAM", DAY, 2)]
