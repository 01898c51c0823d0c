"""Sends one message to one Apprise URL, in a form that the service takes.

Apprise tells only whether a service took a message, and how long that lasted. Its log may hold addresses and
passwords, so it is neither read nor passed on.
"""

import logging
import re
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

from tecforecast.alerts.message import Message, tone

DEADLINE = 60  # [s] for one form of one message
MAIL = "E-Mail"  # as Apprise names the service
_SHORT_LENGTHS = (1000, 500)  # [characters] tried in turn on a service that refuses more
_SHORTEST_HEAD = 120  # [characters] kept before the links, whatever the limit
_NTFY_LENGTH = 3800  # [characters] from 4,096 bytes on, ntfy makes a file of the text; Apprise allows 7,800
_CUT = " […]\n\n"
# Apprise posts their picture after the text. If only the picture were refused, a plainer form would repeat the text.
_PICTURE_AFTER_TEXT = ("Discord", "Guilded", "Matrix", "Slack", "Telegram")
_LINK_OR_MARKUP = re.compile(r"^(?P<label>\w+): (?P<url>https?://\S+)$|[\\`*_~\[\]<>]", re.MULTILINE)


class Failure(StrEnum):
    """Why a message was not delivered. The values are stored."""

    ADDRESS = "address"
    NO_ANSWER = "no_answer"  # the message may have arrived
    NOT_TAKEN = "not_taken"

    @property
    def words(self) -> str:
        """The reason, for the log and the screens."""
        return {
            Failure.ADDRESS: "Apprise does not understand its address",
            Failure.NO_ANSWER: "it did not answer",
            Failure.NOT_TAKEN: "it could not be reached, or refused the login, the recipient or the message",
        }[self]


@dataclass(frozen=True)
class Outcome:
    """What came of sending one message to one recipient."""

    failure: Failure | None = None
    shortened: bool = False
    without_picture: bool = False


def service_at(url: str) -> Any:
    """Apprise's sender for one URL, or None if it does not understand it. Nothing is sent."""
    import apprise  # slow to import, and most archives have no alerts

    logging.getLogger(apprise.LOGGER_NAME).propagate = False
    # Without its logos, which receivers would fetch from another host.
    asset = apprise.AppriseAsset(
        app_id="tecforecast", app_desc="tecforecast", app_url="", image_url_mask="", image_url_logo=""
    )
    try:
        return apprise.Apprise.instantiate(url, asset=asset)
    except Exception:  # some services raise while parsing, with the address in the text
        return None


def send(url: str | None, message: Message) -> Outcome:
    """Send a message, in a plainer form each time that it is not taken.

    url: None for an address that Apprise does not understand.
    A service that does not answer gets no other form, because it may already have the message.
    """
    if url is None:
        return Outcome(Failure.ADDRESS)
    service = service_at(url)
    picture = message.picture if _takes_pictures(service) else b""
    picture_follows = service.service_name in _PICTURE_AFTER_TEXT
    for form in _forms(service, replace(message, picture=b"" if picture_follows else picture)):
        failure = _notify(url, form)
        if failure is not Failure.NOT_TAKEN:
            break
    if failure is not None:
        return Outcome(failure)

    sent_picture = form.picture
    if picture and picture_follows and _notify(url, Message(message.kind, "", "", picture)) is None:
        sent_picture = picture
    return Outcome(shortened=form.body != message.body, without_picture=sent_picture != message.picture)


def _takes_pictures(service: Any) -> bool:
    if service.service_name == "Slack":  # for a webhook, Apprise drops the picture and reports success
        return "mode=bot" in service.url()
    return service.attachment_support


def _forms(service: Any, message: Message) -> list[Message]:
    """The forms to try, from the fullest within the service's stated limits to the plainest."""
    limit = _NTFY_LENGTH if service.service_name == "ntfy" else service.body_maxlen
    title = message.title
    if service.title_maxlen > 0:
        title = title[: service.title_maxlen]
    title_length = len(title) + len("\r\n")  # many services count it as part of the text
    short_body = message.short_body or message.body
    body = message.body
    if title_length + len(body) > limit:
        body = _cut_middle(short_body, limit - title_length)

    forms = [Message(message.kind, title, body, message.picture)]
    if message.picture:
        forms.append(Message(message.kind, title, body))
    for length in _SHORT_LENGTHS:
        shorter = _cut_middle(short_body, length - title_length)
        if len(shorter) < len(forms[-1].body):
            forms.append(Message(message.kind, title, shorter))
    return forms


def _cut_middle(text: str, length: int) -> str:
    """Shorten a text to its start, which has the headline, and the links of its last paragraph."""
    if len(text) <= length:
        return text
    head, _, links = text.rpartition("\n\n")
    if not head:
        head, _, links = text.rpartition(" ")
    if _SHORTEST_HEAD + len(_CUT) + len(links) > length:
        links = links.partition("\n")[0]
    room = max(length - len(links) - len(_CUT), _SHORTEST_HEAD)
    return head[:room].rstrip() + _CUT + links


def _as_markdown(text: str) -> str:
    """Markdown that reads as the text does, with each line "Label: URL" as a link."""

    def convert(match: re.Match[str]) -> str:
        if match["url"]:
            return f"[{match['label']}]({match['url']})"
        return f"\\{match[0]}"

    return _LINK_OR_MARKUP.sub(convert, text)


def _marked_up(service: Any, form: Message) -> tuple[str, str, str | None]:
    """The title, the body and their format for Apprise, which passes on a body without a format as it is.

    Apprise's own conversion of text to Markdown would put backslashes into the links.
    """
    if service.service_name == "Google Chat":  # it knows no backslash, and takes <...> for a link or a mention
        return form.title.replace("<", "&lt;"), form.body.replace("<", "&lt;"), None
    if service.resolve_format("text") != "markdown":
        return form.title, form.body, "text"
    title_joins_body = service.title_maxlen <= 0
    title = _as_markdown(form.title) if title_joins_body else form.title
    return title, _as_markdown(form.body), "markdown"


def _notify(url: str, form: Message) -> Failure | None:
    from apprise import Apprise
    from apprise.attachment.memory import AttachMemory

    service = service_at(url)  # a new one, as Apprise would wait some seconds between two uses
    title, body, body_format = _marked_up(service, form)
    picture = None
    if form.picture:
        picture = AttachMemory(form.picture, name="tecforecast.png", mimetype="image/png")
    result = Apprise(service).notify(body, title, tone(form.kind), body_format, attach=picture, timeout=DEADLINE)
    if result:
        return None
    connect_timeout, read_timeout = service.request_timeout
    timeout = connect_timeout if service.service_name == MAIL else read_timeout  # mail has only the first
    timed_out = any(sending.elapsed >= min(timeout, DEADLINE) for sending in result)
    return Failure.NO_ANSWER if timed_out else Failure.NOT_TAKEN
