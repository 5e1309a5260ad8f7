"""Postgres: the schema, the ledger, the archive, and the embedded server."""
