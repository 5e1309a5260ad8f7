"""Runs the bundled psql, with the login in its environment, which other users cannot see."""

import os
import signal
import subprocess
from collections.abc import Sequence

from psycopg import pq

from pipeline.errors import DatabaseError
from pipeline.warehouse.connection import Warehouse, driver_of
from pipeline.warehouse.embedded.programs import client_program


def run_psql(url: str, arguments: Sequence[str]) -> int:
    """Run it on this terminal until it ends, and return its exit code.

    Raises DatabaseError where it would send in the clear what our own connections encrypt.
    """
    with Warehouse(url) as warehouse, warehouse.transaction() as connection:
        if driver_of(connection).pgconn.ssl_in_use:
            raise DatabaseError(
                "This server is reached over TLS, which the bundled psql lacks. Use your system's "
                "psql, or set PGSSLMODE=disable if the server is on this machine."
            )
    login = {
        option.envvar.decode(): option.val.decode()
        for option in pq.Conninfo.parse(url.encode())
        if option.envvar and option.val is not None
    }
    environment = dict(os.environ)
    if "PGHOST" in login:  # A service's host would win over it.
        environment.pop("PGSERVICE", None)
    # Ctrl-C is for psql, where it cancels a query.
    usual = signal.signal(signal.SIGINT, lambda *_: None)
    try:
        return subprocess.call([client_program("psql"), *arguments], env=environment | login)
    finally:
        signal.signal(signal.SIGINT, usual)
