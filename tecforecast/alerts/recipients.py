"""Splits a receiver's address into one Apprise URL for each recipient.

Apprise reports one result for a whole URL. If that had two mailboxes and one failed, a retry would repeat the
message to the other.
"""

import hashlib
import re
from collections import Counter
from dataclasses import dataclass, field
from email.utils import getaddresses
from typing import Any
from urllib.parse import parse_qs, quote, unquote

from tecforecast.alerts.transport import MAIL, service_at

_BETWEEN_URLS = re.compile(r"[\s,;]+(?=[a-z0-9]+://)", re.IGNORECASE)
_URL = re.compile(r"(?P<start>\w+://(?:[^/?]*@)?)(?P<path>[^?]*)\??(?P<query>.*)", re.DOTALL)  # `path` has the host
_OPTIONS = "overflow=upstream&retry=0&optional=no"  # the text is already fitted, and the queue does the retries
_READ_TIMEOUT = 30  # [s] with Apprise's 4, a slow service would be sent again what it has already taken


@dataclass(frozen=True)
class Recipient:
    """One mailbox, topic, channel or webhook in a receiver's address."""

    receiver: str
    key: str  # a digest that may be stored; it stays the same when other recipients are added or removed
    label: str  # such as "mail (recipient 2 of 3)"
    target: str = field(repr=False)  # the mailbox, topic or channel, or the last part of a webhook's path
    written: str = field(repr=False)  # the operator's URL, which may name other recipients too
    url: str | None = field(repr=False)  # for this recipient alone; None if Apprise does not understand it


def split(receiver: str, address: str) -> list[Recipient]:
    """The recipients in a receiver's address, in the order in which they are written. Nothing is sent."""
    found: list[tuple[str, str, str, str | None]] = []
    for written in dict.fromkeys(_BETWEEN_URLS.split(address)):
        service = service_at(written)
        if service is None:
            found.append((written, "", written, None))
            continue
        urls = _urls_by_target(written, service)
        for target in sorted(urls, key=lambda target: _position(written, target)):
            # Without the login, so that a new password repeats nothing.
            found.append((f"{service.service_name} {service.host} {target}", target, written, urls[target]))

    namesakes = Counter(identity for identity, *_ in found)
    recipients = []
    for number, (identity, target, written, url) in enumerate(found, 1):
        if namesakes[identity] > 1:  # such as one channel's name in two workspaces
            identity += written
        label = receiver if len(found) == 1 else f"{receiver} (recipient {number} of {len(found)})"
        recipients.append(Recipient(receiver, digest(receiver, identity), label, target, written, url))
    return recipients


def digest(receiver: str, identity: str) -> str:
    """A key for a recipient that does not show its address."""
    return hashlib.sha256(f"{receiver} {identity}".encode()).hexdigest()[:10]


def _urls_by_target(written: str, service: Any) -> dict[str, str | None]:
    # A web address, as Teams gives it, takes options only in Apprise's own spelling.
    url = service.url() if written.lower().startswith("http") else written
    url = _with_options(url, _OPTIONS)
    if "rto=" not in url:
        url = _with_options(url, f"rto={max(service.socket_read_timeout, _READ_TIMEOUT)}")
    service = service_at(url)
    if service is None:
        return {"": None}
    if service.service_name == MAIL:
        return _urls_by_mailbox(url, service)

    _, path, query = _parts(service.url())
    if service.service_name == "ntfy" and path == [service.host]:  # it has no topic
        return {"": None}
    urls = _urls_of_each_target(service) if len(service) > 1 else {}  # a service's length counts its requests
    only_target = parse_qs(query).get("to", [unquote(path[-1])])[0]
    return urls or {only_target: url}


def _urls_of_each_target(service: Any) -> dict[str, str | None]:
    """Split the URL as Apprise spells it: with the targets at the end of the path, or else listed in `to`.

    The result is empty if they stand elsewhere.
    """
    start, path, query = _parts(service.url())
    if listed := parse_qs(query).get("to"):
        urls = {target: _with_options(service.url(), f"to={quote(target)}") for target in listed[0].split(",")}
    else:
        common = path[: -len(service)]
        urls = {unquote(target): f"{start}{'/'.join([*common, target])}?{query}" for target in path[-len(service) :]}
    singles = [service_at(url) for url in urls.values()]
    if len(singles) == len(service) and all(single is not None and len(single) == 1 for single in singles):
        return dict(urls)
    return {}


def _urls_by_mailbox(url: str, service: Any) -> dict[str, str | None]:
    """A URL for each mailbox, with those of cc and bcc. Apprise's own spelling of it would change some logins."""
    _, (_, *addressees), spelt_query = _parts(service.url())
    mailboxes = [unquote(addressee) for addressee in addressees] or [""]  # with none, the mail goes to its sender
    options = parse_qs(spelt_query)
    mailboxes += [mailbox for _, mailbox in getaddresses(options.get("cc", []) + options.get("bcc", []))]

    start, (host, *_), query = _parts(url)
    urls: dict[str, str | None] = {}
    for mailbox in mailboxes:
        bare = re.split("[:<]", mailbox)[-1].rstrip(">").casefold()  # without a name before it
        is_valid = "@" in bare or not bare
        urls.setdefault(bare, f"{start}{host}?{query}&to={quote(mailbox)}&cc=&bcc=" if is_valid else None)
    return urls


def _parts(url: str) -> tuple[str, list[str], str]:
    """A URL's scheme with its login, its host with the parts of its path, and its query."""
    match = _URL.search(url)
    assert match is not None  # Apprise has understood it
    return match["start"], match["path"].rstrip("/").split("/"), match["query"]


def _with_options(url: str, options: str) -> str:
    """The URL with more options. Of two with one name, Apprise takes the last."""
    return f"{url}{'&' if '?' in url else '?'}{options}"


def _position(url: str, target: str) -> int:
    """Where a target stands in the URL. Apprise sorts some, and the operator counts them as written."""
    after_host = re.sub(r"://[^/?]*|\b(from|user|reply)=[^&]*", " ", url)
    match = re.search(rf"(?i)(?<![\w.-]){re.escape(target)}(?![\w.@-])", unquote(after_host))
    return match.start() if target and match else -1  # else it stands where a host would, as in ntfy://topic
