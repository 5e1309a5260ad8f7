"""The `hupx` command and a database, as a user meets them."""

import json
import subprocess
import sys
import uuid
from dataclasses import dataclass
from urllib.parse import quote, urlsplit

import psycopg
import pytest

from pipeline.cli import main

MARKET_VIEWS = ("curve_points", "clearing", "sensitivity", "blocks", "block_periods", "findings")


@dataclass
class Finished:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


class Command:
    def __init__(self, monkeypatch, capsys):
        self._monkeypatch, self._capsys, self._processes = monkeypatch, capsys, []

    def set(self, **settings):
        for name, value in settings.items():
            self._monkeypatch.setenv(f"HUPX_{name}", str(value))

    def __call__(self, *arguments, code=0):
        """Runs the entry point in this process, and checks its exit code unless that is None."""
        self._capsys.readouterr()
        self._monkeypatch.setattr(sys, "argv", ["hupx", *map(str, arguments)])
        with pytest.raises(SystemExit) as exit_:
            main()
        finished = Finished(exit_.value.code or 0, *self._capsys.readouterr())
        assert code in (finished.code, None), finished
        return finished

    def start(self, *arguments, **options):
        """Starts it as a process of its own."""
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, **options}
        command = [sys.executable, "-m", "pipeline", *map(str, arguments)]
        self._processes.append(subprocess.Popen(command, text=True, **options))
        return self._processes[-1]

    def end_processes(self):
        for process in self._processes:
            process.terminate()
            process.wait()


def speed_up(url):
    """For a server that is thrown away: it waits for no disk, and hashes its password once."""
    with psycopg.connect(url, autocommit=True) as connection:
        for setting in ("fsync", "full_page_writes", "autovacuum"):
            connection.execute(f"ALTER SYSTEM SET {setting} = off")
        connection.execute("SELECT pg_reload_conf()")
        connection.execute("SET scram_iterations = 1")
        connection.execute(f"ALTER ROLE CURRENT_USER PASSWORD '{connection.info.password}'")
    return url


@dataclass
class Db:
    server_url: str
    name: str

    @classmethod
    def create(cls, server_url, template="template0"):
        database = cls(server_url, f"test_{uuid.uuid4().hex}")
        database.on_server(
            f"CREATE DATABASE {database.name} TEMPLATE {template} STRATEGY FILE_COPY"
        )
        return database

    def drop(self):
        self.on_server(f"DROP DATABASE IF EXISTS {self.name} (FORCE)")

    def on_server(self, statement):
        with psycopg.connect(self.server_url, autocommit=True) as connection:
            connection.execute(statement)

    def refuse_connections(self, refuse=True):
        self.on_server(f"ALTER DATABASE {self.name} ALLOW_CONNECTIONS {not refuse}")

    def as_user(self, name, password):
        address = urlsplit(self.server_url).netloc.rpartition("@")[2]
        return Db(f"postgresql://{quote(name)}:{quote(password, safe='')}@{address}/", self.name)

    @property
    def url(self):
        return urlsplit(self.server_url)._replace(path=f"/{self.name}").geturl()

    def run(self, statement, *parameters):
        with psycopg.connect(self.url, autocommit=True) as connection:
            cursor = connection.execute(statement, parameters or None)
            return cursor.fetchall() if cursor.description else None

    def _run_each(self, queries):
        """On one connection, which takes far longer to open than most queries do to run."""
        with psycopg.connect(self.url, autocommit=True) as connection:
            return {name: connection.execute(query).fetchall() for name, query in queries.items()}

    def column(self, query, *parameters):
        return [row[0] for row in self.run(query, *parameters)]

    def value(self, query, *parameters):
        ((value,),) = self.run(query, *parameters)
        return value

    def count(self, relation, where="true"):
        return self.value(f"SELECT count(*) FROM hupx.{relation} WHERE {where}")

    def prices(self, auction="DAM"):
        query = "SELECT price_eur_mwh::float8 FROM hupx.clearing WHERE auction = %s"
        return self.column(f"{query} ORDER BY delivery_start", auction)

    def status(self, day, auction="DAM", report="curves", now="infinity"):
        return self.value(
            "SELECT status FROM hupx.coverage_at(%s, %s, %s) WHERE auction = %s AND report = %s",
            *(now, day, day, auction, report),
        )

    def contents(self, views=MARKET_VIEWS):
        """A count and a hash of each view's rows."""
        digest = "count(*), md5(string_agg(v::text, ',' ORDER BY v::text))"
        rows = self._run_each({view: f"SELECT {digest} FROM hupx.{view} v" for view in views})
        return {view: row for view, (row,) in rows.items()}

    def tables(self):
        return self.column("SELECT tablename::text FROM pg_tables WHERE schemaname = 'hupx_store'")

    def row_versions(self):
        """Changes with any write, even of the same values, to anything but the last attempts."""
        query = "SELECT xmin::text || ctid::text FROM hupx_store.{} ORDER BY 1"
        return self._run_each({n: query.format(n) for n in self.tables() if n != "attempts"})

    def as_text(self):
        queries = {name: f"SELECT t::text FROM hupx_store.{name} t" for name in self.tables()}
        return str(list(self._run_each(queries).values()))
