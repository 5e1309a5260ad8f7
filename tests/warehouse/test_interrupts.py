"""Ctrl-C while the driver is in the middle of a command, or the pool takes a connection back."""

from contextlib import nullcontext

import pytest
from sqlalchemy import event

from pipeline.warehouse.connection import Warehouse, driver_of


@pytest.mark.parametrize("in_savepoint", [False, True])
def test_an_interrupt_amid_a_command_rolls_back_and_stays_an_interrupt(db, caplog, in_savepoint):
    def write(warehouse):
        with warehouse.transaction() as connection:
            connection.exec_driver_sql("CREATE TABLE public.half_done (n integer)")
            with connection.begin_nested() if in_savepoint else nullcontext():
                driver_of(connection).pgconn.send_query(b"COPY public.half_done FROM STDIN")
                raise KeyboardInterrupt

    with Warehouse(db.url) as warehouse:
        with pytest.raises(KeyboardInterrupt):
            write(warehouse)
        with warehouse.transaction() as connection:
            assert connection.exec_driver_sql("SELECT to_regclass('half_done')").scalar() is None
    assert caplog.text == ""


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
