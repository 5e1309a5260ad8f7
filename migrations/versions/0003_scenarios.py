"""Users' orders, cleared against the stored curves."""

from pathlib import Path

from alembic import op

from pipeline.warehouse.schema import run_script

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    run_script(op.get_bind(), Path(__file__).with_suffix(".sql"))
