"""Block orders as HUPX reports them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from enum import StrEnum
from functools import cached_property

from pipeline.market.auctions import Auction
from pipeline.market.curves import Side
from pipeline.market.periods import Period

_ROUNDING_MWH = 0.05 + 1e-9  # Executions are published to a tenth.


class BlockType(StrEnum):
    NORMAL = "normal"
    LINKED = "linked"
    EXCLUSIVE = "exclusive"
    LOOP = "loop"
    OTHER = "other"


class Paradox(StrEnum):
    NO = "no"
    REJECTED = "rejected"
    ACCEPTED = "accepted"


@dataclass(frozen=True)
class Block:
    """One row of a block sheet. Positive volumes buy and negative ones sell."""

    auction: Auction
    delivery_day: date
    block_no: int
    block_type: BlockType
    block_type_text: str | None
    limit_price_eur_mwh: float
    execution_mwh: float
    """Signed like the volumes, and 0 if the block was rejected."""
    status_text: str | None
    reported_executed: bool | None
    """What `status_text` says, where it is understood."""
    reported_paradox: Paradox | None
    paradox_text: str | None
    reported_average_price_eur_mwh: float | None
    volumes_mw: Mapping[Period, float]
    """In time order."""

    @property
    def is_executed(self) -> bool:
        return self.execution_mwh != 0

    @property
    def executed_mwh(self) -> float:
        return abs(self.execution_mwh)

    @cached_property
    def offered_mwh(self) -> float | None:
        if not self.volumes_mw:
            return None
        return math.fsum(map(abs, self.volumes_mw.values())) * self._offered[0].duration_hours

    @property
    def side(self) -> Side | None:
        """The side of the volumes; where they show none or both, that of the execution."""
        sign = self._sign or self.execution_mwh
        return None if not sign else Side.DEMAND if sign > 0 else Side.SUPPLY

    @property
    def acceptance_ratio(self) -> float | None:
        """The executed share of the whole profile; None where the volumes cannot tell it."""
        if not self.offered_mwh or (self.is_executed and not self._sign):
            return None
        executed = self.execution_mwh * self._sign + 0.0
        if 0 < executed - self.offered_mwh <= _ROUNDING_MWH:
            return 1.0
        return executed / self.offered_mwh

    @property
    def delivery_start(self) -> datetime | None:
        return self._offered[0].delivery_start if self.volumes_mw else None

    @property
    def delivery_end(self) -> datetime | None:
        return self._offered[-1].delivery_end if self.volumes_mw else None

    @cached_property
    def _offered(self) -> list[Period]:
        return [period for period, mw in self.volumes_mw.items() if mw] or list(self.volumes_mw)

    @cached_property
    def _sign(self) -> int:
        """1 if the volumes only buy, -1 if they only sell, else 0."""
        volumes = self.volumes_mw.values()
        return (max(volumes, default=0) > 0) - (min(volumes, default=0) < 0)


def contradictions(block: Block) -> Iterator[str]:
    """The ways in which a block's cells disagree with each other."""
    if block.reported_executed not in (None, block.is_executed):
        yield f"its status is {block.status_text}, but its execution is {block.execution_mwh:g} MWh"
    if not block.offered_mwh:
        yield "it offers no volume"
    elif not block._sign:
        yield "its volumes both buy and sell"
    ratio = block.acceptance_ratio
    if ratio is not None and not 0 <= ratio <= 1:
        yield f"its execution of {block.execution_mwh:g} MWh is {ratio:.3f} times its volumes"


@dataclass(frozen=True, slots=True)
class AuctionBlocks:
    """The blocks of one auction, in the order of their sheet."""

    auction: Auction
    delivery_day: date
    blocks: tuple[Block, ...]
