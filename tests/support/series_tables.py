"""Imports made-up series through the command."""

from datetime import timedelta
from pathlib import Path


def store_series(hupx, name, start, minutes, values, *flags, heading="value_mw"):
    """From a UTC start, with None for a gap. Gives the file."""
    step = timedelta(minutes=minutes)
    rows = [
        f"{(start + at * step).isoformat()},{(start + (at + 1) * step).isoformat()},{value}\n"
        for at, value in enumerate(values)
        if value is not None
    ]
    path = Path(f"{name}.csv")
    path.write_text(f"delivery_start,delivery_end,{heading}\n" + "".join(rows))
    hupx("series", "import", path, "--name", name, *flags)
    return path
