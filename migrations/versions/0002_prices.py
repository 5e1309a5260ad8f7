"""Official prices, and the views and functions that answer analysts."""

from pathlib import Path

from alembic import op

from pipeline.warehouse.schema import run_script

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    run_script(op.get_bind(), Path(__file__).with_suffix(".sql"))
