"""What an analyst would write instead of `hupx convert`, for one meter's export that they know.

It stands apart from the other rivals so that it imports nothing but pandas:

    python benchmarks/pandas_convert.py METER OUTPUT
"""

import sys

import pandas as pd


def convert(meter: str, output: str) -> None:
    """From kWh by the local ends of five minutes, to MW by the quarter-hour."""
    table = pd.read_csv(meter, sep=";", decimal=",")
    ends = pd.to_datetime(table["Period end"], format="%d.%m.%Y %H:%M")
    starts = ends.dt.tz_localize("Europe/Budapest", ambiguous="infer") - pd.Timedelta("5min")
    kwh = table["Load (kWh)"].set_axis(starts).resample("15min").sum()
    edges = pd.date_range(kwh.index[0], periods=len(kwh) + 1, freq="15min")
    times = [edge.isoformat() for edge in edges.to_pydatetime()]  # Faster than pandas' strftime.
    mw = (kwh * 4 / 1000).round(9).to_numpy()
    columns = {"delivery_start": times[:-1], "delivery_end": times[1:], "load_mw": mw}
    pd.DataFrame(columns).to_csv(output, index=False)


if __name__ == "__main__":
    convert(*sys.argv[1:])
