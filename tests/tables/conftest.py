"""The command `hupx convert`, from a table's content to the rows that it writes."""

import shlex
from pathlib import Path

import pytest

from tests.tables.printed_lines import command_with
from tests.tables.small_tables import saved, written


@pytest.fixture
def convert(bare_hupx):
    def convert(content, flags):
        bare_hupx("convert", saved(content), *shlex.split(flags), "-o", "clean.csv")
        return written("clean.csv")

    return convert


@pytest.fixture
def refused(bare_hupx):
    """The message of a conversion that exits with 1, and writes nothing."""

    def refused(content, flags):
        name = saved(content)
        done = bare_hupx("convert", name, *shlex.split(flags), "-o", "never.csv", code=1)
        assert not Path("never.csv").exists()
        return done.err

    return refused


@pytest.fixture
def answer(bare_hupx):
    """Runs the printed line that has these flags."""

    def answer(message, flags):
        words = command_with(message, flags)
        bare_hupx(*words)
        return written(words[-1])

    return answer
