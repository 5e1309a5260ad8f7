import dagster as dg
import pytest

from tests.support.automation import Automation


@pytest.fixture
def automation(hupx, webhook):
    hupx.set(WEBHOOK_URL=f"{webhook.url}/hooks/s3cret", FIRST_DAY="2025-10-01")
    with dg.DagsterInstance.ephemeral() as instance:
        yield Automation(instance)
