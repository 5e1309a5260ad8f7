"""A reader's role can get the accepted revisions of a report."""

from pathlib import Path

from alembic import op

from pipeline.warehouse.schema import run_script

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    run_script(op.get_bind(), Path(__file__).with_suffix(".sql"))
