import pytest

from tests.support.files import DAY
from tests.support.scenarios import BATTERY, NEXT_DAY


@pytest.fixture
def desk(hupx, folder, tmp_path):
    """A folder with one scenario, and two stored days at 50 EUR/MWh."""
    (tmp_path / "desk").mkdir()
    (tmp_path / "desk/battery.csv").write_text(BATTERY)
    for day in (DAY, NEXT_DAY):
        folder.curves(day=day)
    folder.curves(auction="IDA1")
    hupx.set(SCENARIOS="desk")
    assert "1 scenario: 2 auctions cleared" in hupx("ingest").out
    return tmp_path / "desk"
