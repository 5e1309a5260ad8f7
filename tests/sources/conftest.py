from functools import partial

import pytest

from pipeline.sources.source import RetryPolicy


@pytest.fixture
def impatient(monkeypatch):
    """The command gives up on a silent server after seconds, not half a minute."""
    monkeypatch.setattr(
        "pipeline.cli.source.RetryPolicy", partial(RetryPolicy, first_wait=0.01, timeout=4)
    )
