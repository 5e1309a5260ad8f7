"""What a user does and sees, as a script that both a release and the working tree can run.

    python release_steps.py RESULT.json STEP[,STEP...]...

It works in the folder that `release_desk.py` lays out. Whatever may grow is given as an object and
whatever may not as a list, which is how `release.changes` tells them apart.

Only a step that runs under a release alone may use private modules or the schema `hupx_store`.
"""

import inspect
import io
import json
import os
import re
import shutil
import signal
import sys
from collections import defaultdict
from contextlib import redirect_stderr, redirect_stdout
from datetime import date
from importlib.metadata import entry_points
from pathlib import Path
from unittest.mock import patch

import psycopg
from psycopg.rows import dict_row

import pipeline

DAY = "2026-01-15"
FETCHED_DAY = "2026-01-17"
INTERRUPTED_DAY = "2026-02-10"
CHECKOUT = Path(os.environ["CHECKOUT"])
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
PRICES_QUERY = """
    SELECT delivery_start, price_eur_mwh FROM hupx.prices
    WHERE delivery_day <= '2026-01-31' ORDER BY 1, 2
"""


def hupx(*arguments):
    """Runs the installed command in this process, and gives its exit code and output."""
    (command,) = entry_points(group="console_scripts", name="hupx")
    sys.argv = ["hupx", *map(str, arguments)]
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), write_through=True)) as output:
        try:
            command.load()()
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


def import_doubtful():
    return [hupx("prices", "import", path)[0] for path in sorted(Path("doubtful").iterdir())]


def revise_prices():
    """Fetches a day, corrects it by hand and fetches its revision. It notes the times between."""
    fetch = ["fetch", "--service", "energy-charts", "--day", FETCHED_DAY]
    changes = {
        "the fetch": fetch,
        "the correction": ["import", "correction.csv"],
        "the revision": fetch,
        "another auction": ["import", "ida1.csv"],
    }
    codes = []
    with connect() as connection:
        connection.execute("CREATE TABLE public.moments (name text, at timestamptz)")
        for name, arguments in changes.items():
            connection.execute("INSERT INTO moments VALUES (%s, now())", [f"before {name}"])
            codes.append(hupx("prices", *arguments)[0])
    return codes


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
            "another is imported": ["import", mistake],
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

    repository, away = _repository(), Path("files").rename("away")
    with _instance() as instance:
        context = dg.build_sensor_context(instance, repository_def=repository)
        repository.get_sensor_def("due_reports").evaluate_tick(context)
        if repository.has_sensor_def("waiting_messages"):  # In 0.2, the first one delivers too.
            context = dg.build_sensor_context(instance, repository_def=repository)
            repository.get_sensor_def("waiting_messages").evaluate_tick(context)
    away.rename("files")


def outbox():
    """For 0.2 alone. The lines that wait to be delivered."""
    with connect() as connection:
        return [row["text"] for row in connection.execute("TABLE hupx_store.outbox ORDER BY id")]


def reprocess():
    return hupx("reprocess")[1]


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


def price_history():
    """Likewise every value that they have had, and those that were known at several times."""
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


def answers():
    """The exit code and JSON of each command that prints some."""
    commands = {
        "status": ["status", "--day", DAY],
        "sql": ["sql", PRICES_QUERY],
        "inspect curves": ["inspect", _file("DAM_Aggregated_Curve")],
        "inspect blocks": ["inspect", _file("IDA_BlockData")],
        "clear": ["clear", "desk/plant.csv", "--curves"],
        "clear --day": ["clear", "desk/plant.csv", "--day", DAY, "--auction", "IDA1"],
    }
    found = {}
    for name, arguments in commands.items():
        code, output = hupx(*arguments, "--format", "json")
        found[name] = {"exit code": code, "json": json.loads(output)}
    found["sql as csv"] = hupx(*commands["sql"], "--format", "csv")
    return found


def outputs():
    """What 0.2's commands print, in each format. Notes may be added, and so may CSV's columns."""
    days = ["--from", DAY, "--to", FETCHED_DAY]
    battery = ["battery", "--day", FETCHED_DAY, "--mw"]
    commands = {
        "status": ["status", *days],
        "sql": ["sql", f"{PRICES_QUERY} LIMIT 5"],
        "inspect curves": ["inspect", _file("DAM_Aggregated_Curve")],
        "inspect blocks": ["inspect", _file("DAM_BlockData")],
        "clear": ["clear", "desk/plant.csv"],
        "clear --day": ["clear", "desk/plant.csv", "--day", FETCHED_DAY],
        "clear blocks": ["clear", "desk/blocks.csv", "--day", FETCHED_DAY],
        "clear --by day": ["clear", "desk/blocks.csv", *days, "--by", "day"],
        "battery": [*battery, "5"],
        "battery --by period": [*battery, "5", "--taker-only", "--by", "period"],
    }
    readers = {"table": str.splitlines, "json": json.loads, "csv": _cells}
    found = defaultdict(dict)
    for name, arguments in commands.items():
        for format_, read in readers.items():
            with redirect_stderr(io.StringIO()) as notes:
                code, output = hupx(*arguments, "--format", format_)
            is_status_table = (name, format_) == ("status", "table")
            found[name][format_] = {
                "exit code": code,
                "output": output and (_status_table if is_status_table else read)(output),
                "notes": dict.fromkeys(notes.getvalue().splitlines(), True),
            }
    return found


def _status_table(text):
    """Its cells by their headings, and the lines below it, which are notes."""
    header, rule, *lines = text.splitlines()
    spans = [slice(*dashes.span()) for dashes in re.finditer("-+", rule)]
    headings, end = [header[span].strip() for span in spans], lines.index("")
    return {
        "headings": headings,
        "rows": [
            {heading: line[span].strip() for heading, span in zip(headings, spans, strict=True)}
            for line in lines[:end]
        ],
        "notes": dict.fromkeys(lines[end:], True),
    }


def _cells(text):
    return [dict(enumerate(line.split(","), 1)) for line in text.splitlines()]


def _file(report):
    return next(Path("files").rglob(f"HUPX_{report}_{DAY.replace('-', '')}.*"))


def commands():
    """Every command with its flags and arguments, and the settings."""
    from typer.main import Typer, get_command

    (script,) = entry_points(group="console_scripts", name="hupx")
    with patch.object(Typer, "__call__", autospec=True) as call:
        script.load()()
    (app,) = call.call_args.args
    settings = re.findall(r"HUPX_\w+(?==)", (CHECKOUT / ".env.example").read_text())
    return {
        script.value: _describe_command(get_command(app)),
        "settings": dict.fromkeys(settings, True),
    }


def _describe_command(command):
    context = command.context_class(command)
    found = {
        name: _describe_command(command.resolve_command(context, [name])[1])
        for name in (command.list_commands(context) if hasattr(command, "commands") else ())
    }
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    for parameter in command.params:
        is_argument = parameter in arguments
        names = [f"argument {arguments.index(parameter) + 1}"] if is_argument else parameter.opts
        facts = {"is a switch": getattr(parameter, "is_flag", False)}
        if not parameter.required:
            facts["is optional"] = True
        found |= dict.fromkeys(names, facts)
    return found


def python():
    """The public names with their arguments, and the attributes of what they give."""
    found = {name: _describe_arguments(getattr(pipeline, name)) for name in pipeline.__all__}
    curves = pipeline.read_curves(_file("DAM_Aggregated_Curve"))
    orders = pipeline.read_orders("desk/plant.csv")
    results = {
        "auction": curves,
        "period's curves": curves["18Q1"],
        "period": curves["18Q1"].period,
        "block": pipeline.read_blocks(_file("DAM_BlockData"))[0],
        "order": orders[0],
        "curves": pipeline.aggregate(orders),
        "curve": pipeline.aggregate(orders).supply,
        "clearing": pipeline.clear(curves["18Q1"], orders),
    }
    return found | {name: _describe_attributes(value) for name, value in results.items()}


def python_days():
    """The attributes of what 0.2's `clear_day` and `Battery` give."""
    curves = pipeline.read_curves(next(Path("files").rglob("*_20260117.xml")))
    day = pipeline.clear_day(pipeline.read_orders("desk/blocks.csv"), curves)
    battery = pipeline.Battery(5)
    traded = battery.trade_day(curves)
    results = {
        "day": day,
        "day's period": day.periods[-1],
        "day's block": day.blocks[0],
        "battery": battery,
        "battery's day": traded,
        "schedule": traded.taker,
    }
    return {name: _describe_attributes(value) for name, value in results.items()}


def _describe_arguments(function):
    found = {"required": []}
    for position, (name, one) in enumerate(inspect.signature(function).parameters.items()):
        found[name] = {"kind": one.kind.name}
        if one.kind != one.KEYWORD_ONLY:
            found[name]["position"] = position
        if one.default is one.empty:
            found["required"].append(name)
        else:
            found[name]["default"] = repr(one.default)
    return found


def _describe_attributes(value):
    attributes = {name: getattr(value, name) for name in dir(value) if not name.startswith("_")}
    return {
        name: one if isinstance(one, str | int | float | date | None) else "an object"
        for name, one in attributes.items()
    }


def definitions():
    """The names that Dagster's history, and users' own selections and scripts, refer to."""
    repository = _repository()
    graph = repository.asset_graph
    return {
        "assets": {
            key.to_user_string(): _describe_partitions(graph.get(key).partitions_def)
            for key in graph.get_all_asset_keys()
        },
        "checks": {key.to_user_string(): True for key in graph.asset_check_keys},
        "jobs": {job.name: True for job in repository.get_all_jobs()},
        "sensors": {sensor.name: True for sensor in repository.sensor_defs},
        "schedules": {schedule.name: True for schedule in repository.schedule_defs},
    }


def _describe_partitions(partitions):
    return partitions and {"first": partitions.get_first_partition_key()}


def _repository():
    from pipeline.definitions import defs

    return defs.get_repository_def()


def _instance():
    """The instance of `hupx up`, whose dagster.yaml the release wrote."""
    import dagster as dg

    if not DAGSTER_HOME.exists():
        DAGSTER_HOME.mkdir()
        shutil.copy(next(Path(pipeline.__file__).parent.rglob("dagster.yaml")), DAGSTER_HOME)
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
        event_log = type(instance.event_log_storage)
        return {
            "event log": event_log.__name__,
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
