"""The warnings about a scenario's file are findings."""

from pathlib import Path

from alembic import op

from pipeline.warehouse.schema import run_script

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    run_script(op.get_bind(), Path(__file__).with_suffix(".sql"))
