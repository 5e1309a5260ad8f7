"""Runs the migrations on the connection that `pipeline.warehouse.schema` hands over."""

from alembic import context
from sqlalchemy import text

connection = context.config.attributes["connection"]
# Not IF NOT EXISTS: that needs the right to create schemas even where this one was made for us.
if connection.scalar(text("SELECT to_regnamespace('hupx_store')")) is None:
    connection.execute(text("CREATE SCHEMA hupx_store"))
context.configure(connection=connection, version_table_schema="hupx_store")
context.run_migrations()
