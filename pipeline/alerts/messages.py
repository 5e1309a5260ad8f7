"""A message for people, in which text from a file can be neither a mention nor a link."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

PROBLEM, RECOVERY, NOTICE = "alert", "recovered", "notice"
ANSWER_SECONDS = 30
"""How long a destination may take. One that is given up on too early gets the message twice."""
REFUSALS = (400, 413, 422)
"""The HTTP statuses that find fault with a message, and not with its address or timing."""

PART_CHARACTERS = 4000
"""What fits into one post in Slack, Mattermost or Teams, which takes 28 kB."""

_MOST_LINES = 10
_ZERO_WIDTH_SPACE = "\u200b"
# What opens a mention or a link in Slack, Mattermost, Discord, Teams or plain Markdown.
_MARKUP = re.compile(r"@(?=\S)|<(?=\S)|\](?=[(\[:])")
# Chats and mail programs also make a link of a bare address, and of the host name within it.
_ADDRESS = re.compile(r"(://|www\.|mailto:)\S+", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Message:
    """A list of events of one kind, such as problems."""

    heading: str
    lines: Sequence[str]

    @property
    def title(self) -> str:
        return f"HUPX {self.heading}" + (f" ({len(self.lines)})" if len(self.lines) > 1 else "")

    @property
    def body(self) -> str:
        shown = [_inert(line) for line in self.lines[:_MOST_LINES]]
        if len(self.lines) > _MOST_LINES:
            shown.append(f"and {len(self.lines) - _MOST_LINES} more; see `hupx status`")
        return shown[0] if len(shown) == 1 else "\n".join(f"- {line}" for line in shown)

    def __str__(self) -> str:
        return f"{self.title}:" + ("\n" if len(self.lines) > 1 else " ") + self.body


class Bulletin(Message):
    """A text that stands alone, such as a brief. Its heading is its title, and its lines stay."""

    @property
    def title(self) -> str:
        return _inert(self.heading)

    @property
    def body(self) -> str:
        return _inert("\n".join(self.lines))

    def __str__(self) -> str:
        return f"{self.title}\n{self.body}"


def split(text: str, limit: int) -> list[str]:
    """Parts of at most `limit` characters, which end with a line, or else with a word."""
    parts = []
    while len(text) > limit:
        end = text.rfind("\n", 0, limit) + 1 or text.rfind(" ", 0, limit) + 1 or limit
        parts.append(text[:end].rstrip())
        text = text[end:]
    return [*parts, text]


def _inert(text: str) -> str:
    spaced = rf"\g<0>{_ZERO_WIDTH_SPACE}"
    text = _ADDRESS.sub(lambda address: re.sub(r"[.:]", spaced, address[0]), text)
    return _MARKUP.sub(spaced, text)


class Receipt(NamedTuple):
    """How a destination answered a message."""

    is_delivered: bool
    text: str
    """Free of the destination's address, which is a secret."""
    is_refused: bool = False
    """The same message would get the same answer again."""
    missed: Sequence[str] = ()
    """The recipients who did not get it, although it was delivered to others."""

    @property
    def has_reached_all(self) -> bool:
        return self.is_delivered and not self.missed


def everyone(_recipient: str) -> bool:
    return True


class Destination(Protocol):
    @property
    def name(self) -> str:
        """Safe to show, and the same after the address is corrected."""

    def send(self, message: Message, is_for: Callable[[str], bool] = everyone) -> Receipt:
        """`is_for` picks among its recipients, if it has several. Never raises."""
