"""What a user does and sees, as a script that both a release and the working tree can run.

    python release_steps.py RESULT.json STEP[,STEP...]...

It works in the folder that `release_desk.py` lays out. Whatever may grow is given as an object and
whatever may not as a list, which is how `release.changes` tells them apart.

Only a step that runs under a release alone may use private modules or the schema `hupx_store`.
An import from `tests` gives the module of the tree that runs.
"""

import io
import json
import os
import shutil
import signal
import sys
from collections import defaultdict
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from unittest.mock import patch

import psycopg
from psycopg.rows import dict_row

import pipeline
from pipeline import cli

DAY = "2026-01-15"
FETCHED_DAY = "2026-01-17"
LABS_DAY = "2026-01-18"
VOLUMES_DAY = "2026-01-13"
INTERRUPTED_DAY = "2026-02-10"
DAGSTER_HOME = Path(os.environ["HUPX_HOME"], "dagster")

# A row is named by those of these columns that it had in the release.
KEY_COLUMNS = (
    *("scenario", "auction", "delivery_day", "report", "check_name", "sha256", "block_no"),
    *("delivery_start", "order_name", "side", "point_no", "shift_mw", "month"),
)
USERS_VIEW = """
    CREATE VIEW public.desk AS
    SELECT auction, delivery_day, count(*) AS periods, sum(p.price_eur_mwh) AS total,
           (SELECT count(*) FROM hupx.blocks) AS blocks
    FROM hupx.prices p JOIN hupx.coverage c USING (auction, delivery_day)
    WHERE c.report = 'curves'
    GROUP BY auction, delivery_day
"""
FUNCTION_CALLS = (
    f"hupx.price_after_shift('DAM', '{DAY} 12:00Z', 10)",
    f"hupx.volume_at('DAM', '{DAY} 12:00Z', 'supply', 0)",
    f"hupx.coverage_at('{DAY} 09:30Z', '{DAY}', '{DAY}')",
)


# The last of these is after the results of `DAY` were due, and before those of `FETCHED_DAY`.
EARLY_MOMENTS = ("2026-01-14 06:00Z", "2026-01-15 06:00Z")


def hupx(*arguments):
    """Runs the command in this process, and gives its exit code and output."""
    sys.argv = ["hupx", *map(str, arguments)]
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), write_through=True)) as output:
        try:
            cli.main()
        except SystemExit as exit_:
            return exit_.code or 0, output.buffer.getvalue().decode()
    raise AssertionError("the command gave no exit code")


def connect():
    return psycopg.connect(hupx("db", "url")[1].strip(), autocommit=True, row_factory=dict_row)


def fill():
    """Loads first versions and revisions, prices and a cancellation, and builds views on ours."""
    codes = [hupx("ingest")[0]]
    shutil.copytree("revisions", "files", dirs_exist_ok=True)
    codes += [
        hupx("ingest")[0],
        hupx("prices", "import", "prices.csv")[0],
        hupx("auction", "cancel", "IDA2", "2026-01-16")[0],
    ]
    with connect() as connection:
        connection.execute(USERS_VIEW)
        for view in _views(connection, "hupx"):
            connection.execute(f"CREATE VIEW public.all_{view} AS SELECT * FROM hupx.{view}")
    return codes


def load_with_own_view():
    """Gives the owner's URL."""
    hupx("ingest")
    with connect() as connection:
        connection.execute(USERS_VIEW)
    return hupx("db", "url")[1].strip()


def import_doubtful():
    return [hupx("prices", "import", path)[0] for path in sorted(Path("doubtful").iterdir())]


def revise_prices():
    """Fetches and imports that correct each other, or add volumes. It notes the times between."""
    fetch = ["fetch", "--service", "energy-charts", "--day", FETCHED_DAY]
    fetch_labs = ["fetch", "--service", "labs", "--day", LABS_DAY]
    changes = {
        "the fetch": fetch,
        "the correction": ["import", "correction.csv"],
        "the revision": fetch,
        "another auction": ["import", "ida1.csv"],
        "the import that Labs follows": ["import", "before-labs.csv"],
        "Labs differs": fetch_labs,
        "Labs revises": fetch_labs,
        "the import without volumes": ["import", "no-volumes.csv"],
        "the volumes": ["import", "volumes.json"],
    }
    codes = []
    with connect() as connection:
        connection.execute("CREATE TABLE public.moments (name text, at timestamptz)")
        for name, arguments in changes.items():
            connection.execute("INSERT INTO moments VALUES (%s, now())", [f"before {name}"])
            codes.append(hupx("prices", *arguments)[0])
    return codes


def withdraw_and_restore():
    """One file stays withdrawn, and the other counts again."""
    changes = [
        ["import", "restored.csv"],
        ["withdraw", "restored.csv"],
        ["import", "withdrawn.csv"],
        ["restore", "restored.csv"],
        ["withdraw", "withdrawn.csv"],
    ]
    return [hupx("prices", *arguments)[0] for arguments in changes]


def restore_withdrawn():
    return hupx("prices", "restore", "withdrawn.csv")[0]


def fold_again():
    """Has every day of January worked out afresh from what is kept of its files."""
    changes = (["import", "--force"], ["withdraw"])
    return [hupx("prices", *change, "january.csv")[0] for change in changes]


def import_ends_again():
    return hupx("prices", "import", "doubtful/2-ends.csv")[0]


def interrupt_import():
    """For 0.2 alone. Ctrl-C arrives after the file is archived, as its prices are to be written."""
    with patch(
        "pipeline.warehouse.official_prices.write", lambda *_: signal.raise_signal(signal.SIGINT)
    ):
        # A process that was started in the background would ignore it.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        return hupx("prices", "import", "interrupted.csv")[0]


def interrupted():
    """What has become of that import."""
    with connect() as connection:
        return connection.execute(
            "SELECT outcome, (SELECT count(*) FROM hupx.prices WHERE delivery_day = %s) AS prices"
            " FROM hupx.files WHERE file_name = 'interrupted.csv'",
            [INTERRUPTED_DAY],
        ).fetchall()


def file_findings():
    """For the working tree alone. The check that each price file fails as a whole."""
    with connect() as connection:
        found = connection.execute(
            "SELECT check_name, detail FROM hupx.findings"
            " WHERE report = 'prices' AND delivery_day IS NULL"
        )
        return sorted([row["detail"].partition(":")[0], row["check_name"]] for row in found)


def undo_refused():
    """For the working tree alone. What is seen as files of a refused file's day come and go."""
    found = defaultdict(dict)
    for mistake in sorted(Path("mistakes").iterdir()):
        refused = f"doubtful/2-{mistake.name}"
        changes = {
            "another is imported": ["import", mistake, "--force"],
            "the other is withdrawn": ["withdraw", mistake],
            "it is withdrawn": ["withdraw", refused],
            "it is restored": ["restore", refused],
        }
        for name, arguments in changes.items():
            code, _ = hupx("prices", *arguments)
            seen = {"exit code": code, "prices": prices(), "findings": file_findings()}
            found[mistake.name][name] = seen
    return found


def tick():
    """One tick of the sensors that raise and deliver alerts, while the source's folder is away."""
    import dagster as dg

    repository = _repository()
    with _source_away(), _instance() as instance:
        context = dg.build_sensor_context(instance, repository_def=repository)
        repository.get_sensor_def("due_reports").evaluate_tick(context)
        if repository.has_sensor_def("waiting_messages"):  # In 0.2, the first one delivers too.
            context = dg.build_sensor_context(instance, repository_def=repository)
            repository.get_sensor_def("waiting_messages").evaluate_tick(context)


def write_briefs():
    """For 0.3 alone. An alert and the DAM's brief are sent, and IDA1's is left waiting."""
    with _automation("DAM") as automation:
        with _source_away():
            automation.ask("due_reports", at="2026-01-14 14:30")
        _write_due_briefs(automation, "2026-01-14 14:30")
        automation.tick("waiting_messages")
    with _automation("DAM,IDA1") as automation:
        _write_due_briefs(automation, "2026-01-14 15:00")


def send_briefs():
    """For the working tree alone. Gives the number of runs that had a brief to write."""
    with _automation("DAM,IDA1") as automation:
        runs = _write_due_briefs(automation, "2026-01-14 15:30")
        automation.tick("waiting_messages")
    return len(runs)


def _write_due_briefs(automation, at):
    """The second tick ends the wait for the auction's other reports."""
    return automation.tick("due_briefs", at=at) + automation.tick("due_briefs", after=11)


@contextmanager
def _automation(briefed_auctions):
    """Its clock can be set, which a brief needs, since none is sent for a day that has ended."""
    import dagster as dg

    from tests.support.automation import Automation

    settings = patch.dict(os.environ, HUPX_BRIEF=briefed_auctions)
    with settings, dg.DagsterInstance.ephemeral() as instance:
        yield Automation(instance)


@contextmanager
def _source_away():
    away = Path("files").rename("away")
    yield
    away.rename("files")


def outbox():
    """For a release alone. The texts that wait to be delivered."""
    with connect() as connection:
        return [row["text"] for row in connection.execute("TABLE hupx_store.outbox ORDER BY id")]


def reprocess():
    return hupx("reprocess")[1]


def reprocess_day_of_volumes():
    """The file that added its volumes gave no price, so nothing says that it covers that day."""
    return hupx("reprocess", "--day", VOLUMES_DAY)[0]


def stop():
    return hupx("db", "stop")[0]


def columns():
    """Each public view's columns by position, and each public function's arguments."""
    with connect() as connection:
        found = defaultdict(dict)
        for row in connection.execute(
            "SELECT relname, attnum, attname || ' ' || format_type(atttypid, atttypmod) AS text"
            " FROM pg_attribute JOIN pg_class c ON c.oid = attrelid"
            " WHERE relnamespace = 'hupx'::regnamespace AND attnum > 0"
        ):
            found[row["relname"]][row["attnum"]] = row["text"]
        for row in connection.execute(
            "SELECT proname, pg_get_function_arguments(oid) AS text FROM pg_proc"
            " WHERE pronamespace = 'hupx'::regnamespace"
        ):
            found[row["proname"]] |= dict(enumerate(row["text"].split(", "), 1))
    return found


def rows():
    """The rows of every public view and function, and of the user's view."""
    found = {}
    with connect() as connection:
        connection.execute("SET TimeZone = UTC")
        # The user's `SELECT *` views have the released columns, whatever ours have gained since.
        for view in _views(connection, "public"):
            released = [c.name for c in connection.execute(f"TABLE {view} LIMIT 0").description]
            source = view.replace("all_", "hupx.")
            # Some views run on to tomorrow, and change with the clock.
            past = "WHERE (delivery_day > '2026-01-31') IS NOT TRUE" * ("delivery_day" in released)
            query = f"SELECT {', '.join(released)} FROM {source} {past}"
            found[source] = _by_key(connection, query)
        for call in FUNCTION_CALLS:
            found[call.partition("(")[0]] = _by_key(connection, f"SELECT * FROM {call}")
    return found


def prices():
    """January's prices as a list for each day, so that none can be added unseen."""
    with connect() as connection:
        return _by_day(connection, "hupx.prices")


def absorptions():
    """For the working tree alone. Whether scenarios' rows have impact, and what they assume."""
    with connect() as connection:
        found = connection.execute(
            "SELECT DISTINCT status IS NOT NULL AS has_impact, absorption_mw_per_eur"
            " FROM hupx.scenario_results ORDER BY 1, 2"
        )
        return [list(row.values()) for row in found]


def volumes():
    """The traded volumes of each day that has some."""
    with connect() as connection:
        found = connection.execute(
            "SELECT delivery_day::text, array_agg(traded_volume_mw ORDER BY delivery_start) AS mw"
            " FROM hupx.prices WHERE traded_volume_mw IS NOT NULL GROUP BY 1"
        )
        return {row["delivery_day"]: row["mw"] for row in found}


def price_history():
    """Every value that January's prices have had, and those that were known at several times."""
    with connect() as connection:
        moments = {at: at for at in EARLY_MOMENTS} | {"now": "now"}
        moments |= {row["name"]: row["at"] for row in connection.execute("TABLE moments")}
        return {"all": _by_day(connection, "hupx.price_history")} | {
            name: _by_day(connection, f"hupx.prices_as_of('{at}')") for name, at in moments.items()
        }


def _by_day(connection, source):
    found = {f"2026-01-{day:02}": [] for day in range(1, 32)}
    for row in connection.execute(
        "SELECT delivery_day::text, auction, period_label, price_eur_mwh::float8"
        f" FROM {source} WHERE delivery_day BETWEEN '2026-01-01' AND '2026-01-31'"
        " ORDER BY auction, delivery_start, delivery_end, price_eur_mwh"
    ):
        found[row.pop("delivery_day")].append(row)
    return found


def _views(connection, schema):
    query = "SELECT viewname FROM pg_views WHERE schemaname = %s"
    return [row["viewname"] for row in connection.execute(query, [schema])]


def _by_key(connection, query):
    groups = defaultdict(list)
    for row in connection.execute(f"SELECT * FROM ({query}) q ORDER BY q::text"):
        key = [str(row[name])[:22] for name in KEY_COLUMNS if row.get(name) is not None]
        groups[" ".join(key)].append(row)
    return {key: group if len(group) > 1 else group[0] for key, group in groups.items()}


def _repository():
    from pipeline.definitions import defs

    return defs.get_repository_def()


def _instance():
    """The instance of `hupx up`, whose dagster.yaml the release wrote."""
    import dagster as dg

    if not DAGSTER_HOME.exists():
        DAGSTER_HOME.mkdir()
        shutil.copy(next(Path(pipeline.__file__).parent.rglob("dagster.yaml")), DAGSTER_HOME)
    with suppress(ImportError):  # Where a release has it, it is what `hupx up` begins with.
        from pipeline.orchestration.supervisor import write_config

        write_config(DAGSTER_HOME)
    os.environ["DAGSTER_HOME"] = str(DAGSTER_HOME)
    return dg.DagsterInstance.get()


def materialize():
    """Runs the DAM's curves for one day, and says whether that succeeded."""
    import dagster as dg

    with _instance() as instance:
        job = _repository().get_job("ingest_reports")
        return job.execute_in_process(
            instance=instance,
            partition_key=DAY,
            asset_selection=[dg.AssetKey(["dam", n]) for n in ("curve_file", "curves", "clearing")],
            run_config={"loggers": {"console": {"config": {"log_level": "ERROR"}}}},
        ).success


def history():
    """Dagster's runs with their events, and the days that it shows as materialized."""
    with _instance() as instance:
        return {
            "runs": {
                run.run_id: [run.status.value, *(e.message for e in instance.all_logs(run.run_id))]
                for run in instance.get_runs()
            },
            "materialized": {
                key.to_user_string(): sorted(instance.get_materialized_partitions(key))
                for key in instance.get_asset_keys()
            },
        }


def main(result, *rounds):
    seen = {"rounds": [{step: globals()[step]() for step in one.split(",")} for one in rounds]}
    ours = [module for name, module in sys.modules.items() if name.split(".")[0] == "pipeline"]
    seen["modules"] = [module.__file__ for module in ours]
    Path(result).write_text(json.dumps(seen, default=str))


if __name__ == "__main__":
    main(*sys.argv[1:])
