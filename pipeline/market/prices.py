"""Where official prices come from."""

from enum import StrEnum

HUNGARY_EIC = "10YHU-MAVIR----U"


class PriceSource(StrEnum):
    ENTSOE = "entsoe"
    ENERGY_CHARTS = "energy-charts"
    LABS = "labs"
    HUPX = "hupx"
    """HUPX's own workbooks."""
    TABLE = "table"
