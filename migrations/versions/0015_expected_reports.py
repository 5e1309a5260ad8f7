"""HUPX_REPORTS decides what is expected until the automation has run."""

from pathlib import Path

from alembic import op

from pipeline.warehouse.schema import run_script

revision = "0015"
down_revision = "0014"


def upgrade() -> None:
    run_script(op.get_bind(), Path(__file__).with_suffix(".sql"))
