"""A watch's numbers keep their digits, in messages and on the screen."""

import pytest

from tests.support.files import DAY


@pytest.fixture
def watched(hupx, folder, webhook, tmp_path):
    """Gives the line of a watch with these columns, which must be the same in both places."""

    def line(columns):
        (tmp_path / "watches").mkdir()
        query = f"SELECT 'DAM' AS auction, DATE '{DAY}' AS delivery_day, {columns}"
        (tmp_path / "watches/mine.sql").write_text(query)
        folder.curves()
        hupx("ingest")
        hupx.set(WATCHES="watches", WEBHOOK_URL=webhook.url)
        lines = hupx("brief", "--send").out.splitlines()
        (shown,) = (text for text in lines if text.lstrip().startswith("a "))
        assert shown in webhook.messages[0].splitlines()
        return shown.strip()

    return line


def test_a_watch_rounds_no_number(watched):
    columns = (
        "1234567.89 a, 123456789012.34::float8 b, 12345678901234567890.12 c, 100.00 d, 1200.0 e, "
        "0.1::float8 + 0.2 f, 1000::numeric g"
    )
    assert watched(columns) == (
        "a 1234567.89, b 123456789012.34, c 12345678901234567890.12, d 100, e 1200, f 0.3, g 1000"
    )


def test_a_long_row_does_not_end_in_half_a_number(watched):
    assert watched("repeat('x', 110) a, 1234567.89 b") == f"a {'x' * 110}, b ..."


def test_a_table_on_the_screen_rounds_no_number(hupx):
    shown = hupx("sql", "SELECT 123456789012.34::float8 a, 0.1::float8 + 0.2 b").out
    assert shown.split()[-2:] == ["123456789012.34", "0.3"]
