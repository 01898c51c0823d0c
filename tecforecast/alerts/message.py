"""A message, and how each kind of message is ranked and coloured."""

from dataclasses import dataclass, field
from enum import IntEnum, StrEnum


class MessageKind(StrEnum):
    """What a message is about. The values are stored in the queue."""

    WATCH = "watch"
    RISE = "rise"
    OVER = "over"
    STALE = "stale"
    BACK = "back"
    BLIND = "blind"
    SIGHTED = "sighted"
    BULLETIN = "bulletin"
    TRIAL = "trial"


class Priority(IntEnum):
    """The lowest is sent first. Messages of one priority keep their order."""

    STORM = 0
    DATA = 1
    ROUTINE = 2


# The tones are Apprise's notification types.
_PRIORITY_AND_TONE: dict[MessageKind, tuple[Priority, str]] = {
    MessageKind.WATCH: (Priority.STORM, "info"),
    MessageKind.RISE: (Priority.STORM, "warning"),
    MessageKind.OVER: (Priority.STORM, "success"),
    MessageKind.STALE: (Priority.DATA, "failure"),
    MessageKind.BACK: (Priority.DATA, "success"),
    MessageKind.BLIND: (Priority.DATA, "failure"),
    MessageKind.SIGHTED: (Priority.DATA, "success"),
    MessageKind.BULLETIN: (Priority.ROUTINE, "info"),
    MessageKind.TRIAL: (Priority.ROUTINE, "info"),
}


def priority(kind: MessageKind) -> Priority:
    """The rank of a kind of message in the queue."""
    return _PRIORITY_AND_TONE[kind][0]


def tone(kind: MessageKind) -> str:
    """Apprise's notification type for a kind of message, which sets its colour or icon."""
    return _PRIORITY_AND_TONE[kind][1]


@dataclass(frozen=True)
class Message:
    """What is sent to the receivers.

    `short_body` is for services that cannot take `body`. Both have the headline near the start and the links as
    their last paragraph, because text that is still too long is cut in the middle.
    """

    kind: MessageKind
    title: str
    body: str
    picture: bytes = field(default=b"", repr=False)  # PNG
    short_body: str = ""
