from datetime import timedelta

import pytest


@pytest.fixture
def write(tmp_path):
    """Writes a clean table, in which None is a gap, and gives its name."""

    def write(name, start, values, minutes=15, heading="power_mw"):
        step = timedelta(minutes=minutes)
        rows = [
            f"{(start + n * step).isoformat()},{(start + (n + 1) * step).isoformat()},{value}\n"
            for n, value in enumerate(values)
            if value is not None
        ]
        (tmp_path / name).write_text(f"delivery_start,delivery_end,{heading}\n" + "".join(rows))
        return name

    return write
