"""The working tree opens the data that each release stored, and loses none of it."""

import html
from datetime import UTC, datetime, timedelta
from typing import NamedTuple
from unittest.mock import ANY

import pytest

from tests.support import release_desk
from tests.support.files import DAY
from tests.support.release import ABSENT, WORKING_TREE, changes, install_release
from tests.support.release_desk import (
    DOUBTFUL_IN_0_1,
    DOUBTFUL_IN_0_2,
    DOUBTFUL_IN_0_3,
    ENDS,
    FETCHED_DAY,
    HOURLY,
    LABS_DAY,
    MISTAKEN,
    RESTORED_DAY,
    RISING,
    VOLUMES,
    VOLUMES_DAY,
)
from tests.support.web_server import answer

COMMITS = {"0.1": "fde6e6d", "0.2": "342b22f", "0.3": "abef4c2"}
_BY_THE_PARSER = "the XML is cut off or damaged ("
"""What follows is worded by libxml2, and is no stored value of ours."""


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
_BACKFILL = "of a backfill, it is the value in use that counts as known when it was due"
_MOMENTS = [
    "the fetch",
    "the correction",
    "the revision",
    "another auction",
    "the import that Labs follows",
    "Labs differs",
    "Labs revises",
]
CORRECTIONS_TO_0_3 = [
    *(
        Correction(f"rows / hupx.price_history / DAM {row} / known_at", known_at, _BACKFILL)
        for row, known_at in {
            "2026-01-17 2026-01-16 23:00:00+00 / 0": "2026-01-16 12:07:00+00:00",
            "2026-01-17 2026-01-16 23:00:00+00 / 2": ANY,
            "2026-01-17 2026-01-17 22:45:00+00 / 1": ANY,
            "2026-01-17 2026-01-17 22:45:00+00 / 2": "2026-01-16 12:07:00+00:00",
            "2026-01-18 2026-01-17 23:00:00+00 / 0": "2026-01-17 12:07:00+00:00",
            "2026-01-18 2026-01-17 23:00:00+00 / 1": ANY,
        }.items()
    ),
    *(
        Correction(f"price_history / before {moment} / {row} / price_eur_mwh", price, _BACKFILL)
        for row, price, moments in (
            ("2026-01-17 / 0", 19.5, _MOMENTS[:2]),
            ("2026-01-17 / 95", 115.5, _MOMENTS[:3]),
            ("2026-01-18 / 0", 17, _MOMENTS),
        )
        for moment in moments
    ),
]


def _hours_over_quarter_hours(day, hours):
    """Under 0.2, these hours of a day of January replaced their quarter-hours."""
    due = f"2026-01-{day - 1} 12:07:00+00:00"
    for hour in hours:
        start = datetime(2026, 1, day, tzinfo=UTC) + timedelta(hours=hour - 1)
        row = f"rows / hupx.price_history / DAM 2026-01-{day} {start:%Y-%m-%d %H}"
        yield Correction(f"{row}:00:00+00 / 1 / known_at", due, _BACKFILL)
        for quarter in ("00:00+00 / 0", "15:00+00", "30:00+00", "45:00+00"):
            yield Correction(f"{row}:{quarter} / known_at", ANY, _BACKFILL)


CORRECTIONS_TO_0_2 = [
    *CORRECTIONS_TO_0_3,
    *_hours_over_quarter_hours(21, [18, 19]),
    *_hours_over_quarter_hours(23, range(24)),
]

# Steps of `release_steps.py` that only look at what is stored.
DATA = ["columns", "rows", "prices", "history"]
PRICES = ["prices", "volumes", "price_history"]
DATA_SINCE_0_2 = [*DATA, "volumes", "price_history"]


@pytest.fixture
def desk(bare_hupx, folder, tmp_path):
    release_desk.lay_out_reports(folder, tmp_path)
    # The upgrade's step that keeps the scenarios' impact. The releases do not know the setting.
    bare_hupx.set(SOURCE=folder.root, SCENARIOS=tmp_path / "desk", ABSORPTION="0")
    return bare_hupx


@pytest.fixture
def services(desk, folder, web, webhook, tmp_path):
    replies = release_desk.lay_out_what_0_2_added(folder, tmp_path)
    web.script = [answer(200, reply) for reply in replies]
    desk.set(ENERGY_CHARTS_URL=web.url, LABS_URL=web.url, WEBHOOK_URL=webhook.url)


def assert_only_corrections(corrections, released, today, *, is_reprocessed):
    expected = {
        correction.place: correction.value
        for correction in corrections
        if correction.place.partition(" / ")[0] in today
        and (is_reprocessed or not correction.needs_reprocess)
    }
    found = {
        place: (old, new)
        for place, (old, new) in changes({step: released[step] for step in today}, today).items()
        if not all(_BY_THE_PARSER in str(text) for text in (old, new))
    }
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
    assert any(
        row["price_after_eur_mwh"] not in (None, row["price_before_eur_mwh"])
        for row in released["rows"]["hupx.scenario_results"].values()
    )


def assert_impact_is_marked(marked):
    assert [pair for pair in marked["absorptions"] if pair != [False, None]] == [[True, 0]]


def assert_revised(filled, released):
    assert set(filled["revise_prices"]) == {0}
    for day, moment, first_and_last in (
        (FETCHED_DAY, "before the correction", [20, 115]),
        (FETCHED_DAY, "before the revision", [19.5, 115]),
        (FETCHED_DAY, "now", [19.5, 115.5]),  # The service has only repeated its first price.
        (LABS_DAY, "before Labs revises", [20, 115]),
        (LABS_DAY, "now", [17, 115]),
    ):
        assert dam_prices(released["price_history"][moment], day)[::95] == first_and_last
    assert released["volumes"] == {str(LABS_DAY): VOLUMES, str(VOLUMES_DAY): VOLUMES}


def assert_used(used, reprocessed):
    assert "loaded" in used["reprocess"]
    assert used["materialize"]
    assert len(reprocessed["history"]["runs"]) == 2


def assert_refused_files_stand_until_withdrawn(undone, doubtful_files, prices, other_findings=()):
    """Each has a finding. `prices` are the release's, and no other day's may change."""
    refused = [file for file in doubtful_files if file.is_refused]
    findings = sorted([*([f"2-{file.name}", "valid_file"] for file in refused), *other_findings])
    assert undone["file_findings"] == findings
    seen = undone["undo_refused"]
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


@pytest.mark.system
def test_a_home_that_0_1_filled_opens_with_every_value(desk, tmp_path):
    release_desk.lay_out_doubtful_prices(tmp_path, DOUBTFUL_IN_0_1)
    release = install_release(COMMITS["0.1"], tmp_path / "release")

    filled, released = release.run(["fill", "import_doubtful", "materialize"], [*DATA, "stop"])
    assert_filled(filled, released, DOUBTFUL_IN_0_1)

    # Rebuilding from the release's archive, and running on its Dagster instance, change nothing.
    marked, opened, folded, used, reprocessed, undone = WORKING_TREE.run(
        ["absorptions"],
        DATA,
        ["fold_again", "prices"],
        ["reprocess", "materialize"],
        DATA,
        ["file_findings", "undo_refused"],
    )
    assert_impact_is_marked(marked)
    assert_only_corrections(CORRECTIONS_TO_0_1, released, opened, is_reprocessed=False)
    assert folded == {"fold_again": [0, 0], "prices": released["prices"]}
    assert_used(used, reprocessed)
    assert_only_corrections(CORRECTIONS_TO_0_1, released, reprocessed, is_reprocessed=True)
    assert_refused_files_stand_until_withdrawn(undone, DOUBTFUL_IN_0_1, released["prices"])


@pytest.mark.system
@pytest.mark.usefixtures("services")
def test_a_home_that_0_2_filled_opens_with_every_value(webhook, tmp_path):
    release_desk.lay_out_doubtful_prices(tmp_path, DOUBTFUL_IN_0_2)
    webhook.always = answer(503)
    release = install_release(COMMITS["0.2"], tmp_path / "release")
    data = [*DATA_SINCE_0_2, "interrupted"]

    filled, released = release.run(
        ["fill", "import_doubtful", "revise_prices", "materialize", "tick", "interrupt_import"],
        [*data, "outbox", "stop"],
    )
    assert_filled(filled, released, DOUBTFUL_IN_0_2)
    assert_revised(filled, released)
    assert filled["interrupt_import"] == 130
    assert released["interrupted"] == [{"outcome": "archived", "prices": 0}]
    assert released["outbox"]

    webhook.always = None
    marked, opened, changes_made, folded, used, reprocessed, undone, imported_again = (
        WORKING_TREE.run(
            ["absorptions"],
            data,
            ["fold_again", "reprocess_day_of_volumes"],
            PRICES,
            ["reprocess", "materialize"],
            data,
            ["tick", "file_findings", "undo_refused"],
            ["import_ends_again", "prices"],
        )
    )
    assert_impact_is_marked(marked)
    assert_only_corrections(CORRECTIONS_TO_0_2, released, opened, is_reprocessed=False)
    assert changes_made == {"fold_again": [0, 0], "reprocess_day_of_volumes": 0}
    assert_only_corrections(CORRECTIONS_TO_0_2, released, folded, is_reprocessed=False)
    assert_used(used, reprocessed)
    assert_only_corrections(CORRECTIONS_TO_0_2, released, reprocessed, is_reprocessed=True)
    assert_refused_files_stand_until_withdrawn(
        undone, DOUBTFUL_IN_0_2, released["prices"], [["interrupted.csv", "loaded_file"]]
    )
    delivered = html.unescape("\n".join(webhook.messages))
    # A message shows its first ten lines, and counts the others.
    assert {delivered.count(line) for line in released["outbox"][:10]} == {1}
    # Only a new import applies today's reading of a file.
    assert imported_again["import_ends_again"] == 0
    assert dam_prices(imported_again["prices"], ENDS.day) == HOURLY


@pytest.mark.usefixtures("services")
def test_a_home_that_0_3_filled_opens_with_every_value(webhook, tmp_path):
    release_desk.lay_out_doubtful_prices(tmp_path, DOUBTFUL_IN_0_3)
    release_desk.lay_out_what_0_3_added(tmp_path)
    release = install_release(COMMITS["0.3"], tmp_path / "release")

    filled, _, released = release.run(
        ["fill", "import_doubtful", "revise_prices", "withdraw_and_restore"],
        ["materialize", "write_briefs"],
        [*DATA_SINCE_0_2, "outbox", "stop"],
    )
    assert_filled(filled, released, DOUBTFUL_IN_0_3)
    assert_revised(filled, released)
    assert set(filled["withdraw_and_restore"]) == {0}
    assert dam_prices(released["prices"], RESTORED_DAY) == RISING
    assert f"DAM for Thu {DAY}" in webhook.messages[-1]
    (waiting_brief,) = released["outbox"]

    webhook.messages.clear()
    marked, opened, briefed, used, reprocessed, undone, restored = WORKING_TREE.run(
        ["absorptions"],
        DATA_SINCE_0_2,
        ["send_briefs"],
        ["reprocess", "materialize"],
        DATA_SINCE_0_2,
        ["file_findings", "undo_refused"],
        ["restore_withdrawn", "prices"],
    )
    assert_impact_is_marked(marked)
    assert_only_corrections(CORRECTIONS_TO_0_3, released, opened, is_reprocessed=False)
    # Neither brief is written again, and only the one that waited is sent.
    assert briefed["send_briefs"] == 0
    (message,) = webhook.messages
    assert f"IDA1 for Thu {DAY}" in message
    assert waiting_brief in html.unescape(message)
    assert_used(used, reprocessed)
    assert_only_corrections(CORRECTIONS_TO_0_3, released, reprocessed, is_reprocessed=True)
    assert_refused_files_stand_until_withdrawn(undone, DOUBTFUL_IN_0_3, released["prices"])
    assert restored["restore_withdrawn"] == 0
    assert dam_prices(restored["prices"], RESTORED_DAY) == MISTAKEN


def test_the_comparison_allows_new_keys_and_nothing_else():
    old = {"kept": {"a": 1}, "changed": [{"a": 1}], "longer": [1], "gone": None}
    new = {"kept": {"a": 1, "b": 2}, "changed": [{"a": 2}], "longer": [1, 2], "new": 3}
    assert changes(old, new) == {
        "changed / 0 / a": (1, 2),
        "longer": ([1], [1, 2]),
        "gone": (None, ABSENT),
    }
