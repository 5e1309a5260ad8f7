"""How long work tells its caller how far it has come."""

from collections.abc import Iterable, Iterator
from typing import Protocol, TypeVar

T = TypeVar("T")


class Progress(Protocol):
    def __call__(self, items: Iterable[T], total: int, what: str) -> Iterator[T]:
        """Give the same items, each of which is done when the next is taken."""


def no_progress(items: Iterable[T], total: int, what: str) -> Iterator[T]:
    return iter(items)
