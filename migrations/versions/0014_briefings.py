"""The outbox backs off and sets aside, and what was said of each auction's results is kept."""

from pathlib import Path

from alembic import op

from pipeline.warehouse.schema import run_script

revision = "0014"
down_revision = "0013"


def upgrade() -> None:
    run_script(op.get_bind(), Path(__file__).with_suffix(".sql"))
