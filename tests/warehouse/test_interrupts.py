"""Ctrl-C while the driver is in the middle of a command, or the pool takes a connection back."""

from contextlib import nullcontext, suppress
from threading import Thread

import pytest
from sqlalchemy import event

from pipeline.warehouse.connection import Warehouse, driver_of, savepoint


@pytest.mark.parametrize("in_savepoint", [False, True])
def test_an_interrupt_amid_a_command_rolls_back_and_stays_an_interrupt(db, caplog, in_savepoint):
    def write(warehouse):
        with warehouse.transaction() as connection:
            connection.exec_driver_sql("CREATE TABLE public.half_done (n integer)")
            with savepoint(connection) if in_savepoint else nullcontext():
                driver_of(connection).pgconn.send_query(b"COPY public.half_done FROM STDIN")
                raise KeyboardInterrupt

    with Warehouse(db.url) as warehouse:
        with pytest.raises(KeyboardInterrupt):
            write(warehouse)
        with warehouse.transaction() as connection:
            assert connection.exec_driver_sql("SELECT to_regclass('half_done')").scalar() is None
    assert caplog.text == ""


def test_an_interrupt_that_leaves_the_driver_locked_does_not_hang_a_savepoint(db):
    def write():
        with (
            Warehouse(db.url) as warehouse,
            suppress(KeyboardInterrupt),
            warehouse.transaction() as connection,
            savepoint(connection),
        ):
            driver_of(connection).lock.acquire()  # As Ctrl-C does on the way into a COPY.
            raise KeyboardInterrupt

    writer = Thread(target=write, daemon=True)
    writer.start()
    writer.join(60)
    assert not writer.is_alive()


@pytest.mark.parametrize("moment", ["release_savepoint", "commit"])
def test_an_interrupt_that_a_library_turns_into_its_own_error_stays_an_interrupt(db, moment):
    def fail_to_clean_up(*_):
        try:
            raise KeyboardInterrupt
        finally:
            raise AssertionError

    def write(warehouse):
        with (
            warehouse.transaction() as connection,
            suppress(Exception),  # As a load does, to go on with its next file.
            savepoint(connection),
        ):
            event.listen(connection, moment, fail_to_clean_up)

    with Warehouse(db.url) as warehouse, pytest.raises(KeyboardInterrupt):
        write(warehouse)


def test_an_interrupt_while_the_pool_takes_a_connection_back_logs_no_traceback(db, caplog):
    def press(*_):
        raise KeyboardInterrupt

    with (
        Warehouse(db.url) as warehouse,
        pytest.raises(KeyboardInterrupt),
        warehouse.transaction() as connection,
    ):
        event.listen(connection.engine, "reset", press)
    assert caplog.text == ""
