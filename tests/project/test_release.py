"""The working tree keeps what each release promised, and opens what it stored."""

import html
from typing import NamedTuple
from unittest.mock import ANY

import pytest

from tests.support import release_desk
from tests.support.files import DAY
from tests.support.release import ABSENT, WORKING_TREE, changes, install_release
from tests.support.release_desk import (
    DOUBTFUL_IN_0_1,
    DOUBTFUL_IN_0_2,
    FETCHED_DAY,
    MISTAKEN,
    RISING,
)
from tests.support.web_server import answer

COMMITS = {"0.1": "fde6e6d", "0.2": "342b22f"}


class Correction(NamedTuple):
    place: str
    """As a failure of this test prints it."""
    value: object
    """What stands there now, or ABSENT."""
    why: str
    needs_reprocess: bool = False


# Every released value that has changed on purpose. Listing one that has not is a failure too.
CORRECTIONS_TO_0_1 = [
    Correction(
        "rows / hupx.coverage / IDA1 2026-01-16 curves / status",
        "partial",
        "one period has no supply curve",
    ),
    Correction(
        "rows / hupx.coverage / IDA1 2026-01-16 curves / detail",
        "95 of 96 periods",
        "one period has no supply curve",
    ),
    Correction(
        "rows / hupx.findings / IDA2 2026-01-16 valid_file",
        ABSENT,
        "the file of a cancelled auction is nobody's problem",
    ),
    Correction(
        "rows / hupx.auctions / DAM 2026-01-21 / revised_at",
        ANY,
        "a change of official prices is a revision too, here at the time of the second import",
        needs_reprocess=True,
    ),
]
CORRECTIONS_TO_0_2 = [
    *(
        Correction(
            f"outputs / {command} / table / output / {line}",
            ANY,
            "the screen has the price taker's columns first; JSON and CSV hold the values",
        )
        for command, lines in (("clear blocks", range(22, 27)), ("clear --by day", range(11)))
        for line in lines
    ),
    *(
        Correction(
            f"outputs / {command} / table / output / {line}",
            ANY,
            "the screen gains columns at its end, and drops those that were not computed",
        )
        for command, lines in (("battery", range(3)), ("battery --by period", range(2)))
        for line in lines
    ),
    *(
        Correction(f"outputs / battery / {place}", value, "the search finds a better schedule")
        for place, value in (
            ("json / output / 0 / profit_eur", 705.15),
            ("csv / output / 1 / 4", "705.15"),
        )
    ),
    *(
        Correction(
            f"outputs / battery / {form} / notes / The taker_ columns leave the price unmoved by "
            "the battery. The others hold cross-border flows fixed, which overstates the move. "
            "The truth lies between them.",
            ABSENT,
            "this day's official prices contradict its curves, so the two are not its ends",
        )
        for form in ("table", "json", "csv")
    ),
    Correction(
        "outputs / status / table / output / headings",
        [
            "delivery_day",
            *("DAM curves", "DAM blocks", "DAM prices"),
            *("IDA1 curves", "IDA1 blocks", "IDA1 prices"),
            *("IDA2 curves", "IDA2 blocks", "IDA3 curves", "IDA3 blocks"),
        ],
        "an auction with official prices has a column for them",
    ),
    *(
        Correction(
            f"outputs / status / {place} / notes / 9 findings:",
            ABSENT,
            "the interrupted import and the files that are refused today have findings too",
        )
        for place in ("table / output", "json", "csv")
    ),
]

# Steps of `release_steps.py` that only look: at what is stored, and at the names that users know.
DATA = ["rows", "prices", "answers", "history"]
NAMES = ["columns", "commands", "python", "definitions"]
DATA_OF_0_2 = [*DATA, "price_history", "outputs"]
NAMES_OF_0_2 = [*NAMES, "python_days"]


@pytest.fixture
def desk(bare_hupx, folder, tmp_path):
    release_desk.lay_out_reports(folder, tmp_path)
    bare_hupx.set(SOURCE=folder.root, SCENARIOS=tmp_path / "desk")
    return bare_hupx


def assert_only_corrections(corrections, released, today, *, is_reprocessed):
    expected = {
        correction.place: correction.value
        for correction in corrections
        if correction.place.partition(" / ")[0] in today
        and (is_reprocessed or not correction.needs_reprocess)
    }
    found = changes({step: released[step] for step in today}, today)
    unlisted = [
        f"{place}: {old!r} is now {new!r}"
        for place, (old, new) in found.items()
        if place not in expected
    ]
    assert not unlisted, "\n".join(unlisted[:40])
    assert {place: new for place, (_, new) in found.items()} == expected


def assert_filled(filled, released, doubtful_files):
    """A comparison of homes that lack what they were meant to hold would prove nothing."""
    assert filled["fill"] == [1, 1, 0, 0]  # Both loads meet a file that they refuse.
    assert set(filled["import_doubtful"]) == {0}
    for file in doubtful_files:
        assert dam_prices(released["prices"], file.day) == file.prices, file.name
    assert released["history"]["materialized"]["dam/clearing"] == [str(DAY)]
    assert [name for name, rows in released["rows"].items() if not rows] == []


def assert_used(used, reprocessed):
    assert "loaded" in used["reprocess"]
    assert used["materialize"]
    assert len(reprocessed["history"]["runs"]) == 2


def findings_of(doubtful_files):
    return sorted([f"2-{file.name}", "valid_file"] for file in doubtful_files if file.is_refused)


def assert_refused_files_stand_until_withdrawn(seen, doubtful_files, prices, findings):
    """`prices` and `findings` are those from before. No other day's may change."""
    refused = [file for file in doubtful_files if file.is_refused]
    assert set(seen) == {file.name for file in refused}
    for file in refused:
        others = [finding for finding in findings if finding[0] != f"2-{file.name}"]
        expected = {
            "another is imported": (MISTAKEN, findings),
            "the other is withdrawn": (file.prices, findings),
            "it is withdrawn": (RISING if file.is_over_quarter_hours else [], others),
            "it is restored": (file.prices, findings),
        }
        for change, (of_day, found) in expected.items():
            after = seen[file.name][change]
            assert after["exit code"] == 0, (file.name, change)
            assert dam_prices(after["prices"], file.day) == of_day, (file.name, change)
            gone = {str(file.next_day): []} if file.next_day and change == "it is withdrawn" else {}
            assert after["prices"] == prices | {str(file.day): ANY} | gone, (file.name, change)
            assert after["findings"] == found, (file.name, change)


def dam_prices(by_day, day):
    return [row["price_eur_mwh"] for row in by_day[str(day)] if row["auction"] == "DAM"]


def test_a_home_that_0_1_filled_opens_with_every_value_and_name(desk, tmp_path):
    release_desk.lay_out_doubtful_prices(tmp_path, DOUBTFUL_IN_0_1)
    release = install_release(COMMITS["0.1"], tmp_path / "release")

    filled, released = release.run(
        ["fill", "import_doubtful", "materialize"], [*DATA, *NAMES, "stop"]
    )
    assert_filled(filled, released, DOUBTFUL_IN_0_1)

    # Rebuilding from the release's archive, and running on its Dagster instance, change nothing.
    opened, used, reprocessed, undone = WORKING_TREE.run(
        DATA + NAMES,
        ["reprocess", "materialize"],
        DATA,
        ["file_findings", "undo_refused"],
    )
    assert_only_corrections(CORRECTIONS_TO_0_1, released, opened, is_reprocessed=False)
    assert_used(used, reprocessed)
    assert_only_corrections(CORRECTIONS_TO_0_1, released, reprocessed, is_reprocessed=True)
    findings = findings_of(DOUBTFUL_IN_0_1)
    assert undone["file_findings"] == findings
    assert_refused_files_stand_until_withdrawn(
        undone["undo_refused"], DOUBTFUL_IN_0_1, released["prices"], findings
    )


def test_a_home_that_0_2_filled_opens_with_every_value_and_name(
    desk, folder, web, webhook, tmp_path
):
    release_desk.lay_out_doubtful_prices(tmp_path, DOUBTFUL_IN_0_2)
    replies = release_desk.lay_out_what_0_2_added(folder, tmp_path)
    web.script = [answer(200, reply) for reply in replies]
    webhook.always = answer(503)
    desk.set(ENERGY_CHARTS_URL=web.url, WEBHOOK_URL=webhook.url)
    release = install_release(COMMITS["0.2"], tmp_path / "release")

    filled, released = release.run(
        ["fill", "import_doubtful", "revise_prices", "materialize", "tick", "interrupt_import"],
        [*DATA_OF_0_2, *NAMES_OF_0_2, "interrupted", "outbox", "stop"],
    )
    assert_filled(filled, released, DOUBTFUL_IN_0_2)
    assert filled["revise_prices"] == [0, 0, 0, 0]
    first_and_last = {
        "before the correction": [20, 115],
        "before the revision": [19.5, 115],
        "now": [19.5, 115.5],  # The service has only repeated its first price.
    }
    for moment, prices in first_and_last.items():
        assert dam_prices(released["price_history"][moment], FETCHED_DAY)[::95] == prices
    assert filled["interrupt_import"] == 130
    assert released["interrupted"] == [{"outcome": "archived", "prices": 0}]
    assert released["outbox"]
    for name, formats in released["outputs"].items():
        assert all(printed["output"] for printed in formats.values()), name

    webhook.always = None
    opened, used, reprocessed, _, undone = WORKING_TREE.run(
        [*DATA_OF_0_2, *NAMES_OF_0_2, "interrupted"],
        ["reprocess", "materialize"],
        [*DATA_OF_0_2, "interrupted"],
        ["tick"],
        ["file_findings", "undo_refused"],
    )
    assert_only_corrections(CORRECTIONS_TO_0_2, released, opened, is_reprocessed=False)
    assert_used(used, reprocessed)
    assert reprocessed["interrupted"] == [{"outcome": "archived", "prices": 0}]
    assert_only_corrections(CORRECTIONS_TO_0_2, released, reprocessed, is_reprocessed=True)
    findings = [*findings_of(DOUBTFUL_IN_0_2), ["interrupted.csv", "loaded_file"]]
    assert undone["file_findings"] == findings
    assert_refused_files_stand_until_withdrawn(
        undone["undo_refused"], DOUBTFUL_IN_0_2, released["prices"], findings
    )
    delivered = html.unescape("\n".join(webhook.messages))
    # A message shows its first ten lines, and counts the others.
    assert {delivered.count(line) for line in released["outbox"][:10]} == {1}


def test_the_comparison_allows_new_keys_and_nothing_else():
    old = {"kept": {"a": 1}, "changed": [{"a": 1}], "longer": [1], "gone": None}
    new = {"kept": {"a": 1, "b": 2}, "changed": [{"a": 2}], "longer": [1, 2], "new": 3}
    assert changes(old, new) == {
        "changed / 0 / a": (1, 2),
        "longer": ([1], [1, 2]),
        "gone": (None, ABSENT),
    }
