"""Sends one message to one recipient through Apprise, in a form that the service takes.

Apprise's log may hold addresses and passwords, so only the kind of a fault is passed on.
"""

import hashlib
import logging
import re
import smtplib
import sys
import threading
from collections import Counter
from dataclasses import dataclass, field, replace
from enum import StrEnum
from http.client import RemoteDisconnected
from ssl import SSLEOFError
from typing import Any
from urllib.parse import unquote

from tecforecast.alerts.message import Message, tone

DEADLINE = 60  # [s] for one form of one message
_READ_TIMEOUT = 30  # [s] with Apprise's 4, a slow service would be sent again what it has already taken
_SHORT_LENGTHS = (1000, 500)  # [characters] tried in turn on a service that refuses more
_SHORTEST_HEAD = 120  # [characters] kept before the link, whatever the limit
_NTFY_LENGTH = 3800  # [characters] from 4,096 bytes on, ntfy makes a file of the text; Apprise allows 7,800
_CUT = " […]\n\n"
# The attributes in which Apprise's plugins keep their targets.
_TARGET_LISTS = (
    *("targets", "topics", "channels", "channel_ids", "rooms", "users", "dm_users", "members", "groups", "devices"),
    *("phone", "events", "subreddits", "target_contacts", "target_groups", "target_phones"),
)


class SendFailure(StrEnum):
    """Why a message was not delivered. The values are stored."""

    ADDRESS = "address"
    UNREACHABLE = "unreachable"
    LOGIN = "login"
    RECIPIENT = "recipient"
    NO_ANSWER = "no_answer"  # the message may have arrived
    REFUSED = "refused"


_FAULT_WORDS = {
    SendFailure.ADDRESS: "Apprise does not understand its address",
    SendFailure.UNREACHABLE: "it could not be reached",
    SendFailure.LOGIN: "it refused the login",
    SendFailure.RECIPIENT: "it refused the recipient",
    SendFailure.NO_ANSWER: "it did not answer",
    SendFailure.REFUSED: "it refused the message",
}


@dataclass(frozen=True)
class Failure:
    """Why a message did not reach a recipient."""

    fault: SendFailure
    reply: str = ""  # such as "HTTP 503" or "SMTP 550"; only for display

    def __str__(self) -> str:
        words = _FAULT_WORDS[self.fault]
        return f"{words} with {self.reply}" if self.reply else words


@dataclass(frozen=True)
class Outcome:
    """What came of sending one message to one recipient."""

    failure: Failure | None = None
    shortened: bool = False
    without_picture: bool = False


@dataclass(frozen=True)
class Recipient:
    """One mailbox, topic, channel or webhook in a receiver's address."""

    key: str  # a digest that may be stored; it stays the same when other recipients are added or removed
    label: str  # such as "mail (recipient 2 of 3)"
    url: str = field(repr=False)
    target: tuple[str, Any] | None = field(repr=False)  # the plugin's attribute and one entry of it


class _Sending(threading.Thread):
    """One request. Apprise answers only yes or no, so the exceptions that it handles are noted as it logs them."""

    def __init__(self, plugin: Any, message: Message) -> None:
        super().__init__(name="sending", daemon=True)
        self._plugin = plugin
        self._message = message
        self.accepted = False
        self.error: OSError | None = None
        self.reply = ""

    def run(self) -> None:
        from apprise.attachment.memory import AttachMemory

        message = self._message
        picture = None
        if message.picture:
            picture = AttachMemory(message.picture, name="tecforecast.png", mimetype="image/png")
        try:
            self.accepted = self._plugin.notify(
                body=message.body,
                title=message.title,
                notify_type=tone(message.kind),
                body_format="text",
                attach=picture,
                overflow="upstream",  # the text is already fitted
            )
        except Exception as error:  # a plugin's traceback could show the address
            self.note(error, "")

    def note(self, error: BaseException | None, logged: str) -> None:
        if isinstance(error, OSError) and self.error is None:
            self.error = error
        if status := re.search(r"\berror=([1-5]\d\d)", logged):
            self.reply = f"HTTP {status[1]}"


class _AppriseLog(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        thread = threading.current_thread()
        if isinstance(thread, _Sending):
            thread.note(sys.exception(), record.getMessage() if record.levelno >= logging.WARNING else "")


_APPRISE_LOG = _AppriseLog()


def _plugin(url: str) -> Any:
    """Apprise's sender for one URL, or None if it does not understand it."""
    import apprise  # slow to import, and most archives have no alerts

    logger = logging.getLogger("apprise")
    logger.propagate = False
    logger.setLevel(logging.DEBUG)
    logger.addHandler(_APPRISE_LOG)
    # Without its logos, which receivers would fetch from another host.
    asset = apprise.AppriseAsset(
        app_id="tecforecast", app_desc="tecforecast", app_url="", image_url_mask="", image_url_logo=""
    )
    try:
        plugin: Any = apprise.Apprise.instantiate(url, asset=asset)
    except Exception:  # some plugins raise while parsing, with the address in the text
        return None
    if (_is_mail(plugin) and not plugin.targets) or (_is_ntfy(plugin) and not plugin.topics):
        return None
    return plugin


def _is_mail(plugin: Any) -> bool:
    return hasattr(plugin, "smtp_host") and hasattr(plugin, "bcc")


def _is_ntfy(plugin: Any) -> bool:
    return getattr(plugin, "protocol", None) == "ntfy"


def _urls(address: str) -> list[str]:
    from apprise.utils.parse import parse_urls

    return list(dict.fromkeys(parse_urls(address))) or [address]


def understands(address: str) -> bool:
    """Whether Apprise can use every URL in an address. Nothing is sent."""
    return all(_plugin(url) is not None for url in _urls(address))


def _target_lists(plugin: Any) -> dict[str, Any]:
    lists = {name: vars(plugin).get(name) for name in _TARGET_LISTS}
    return {name: entries for name, entries in lists.items() if isinstance(entries, list | set | tuple)}


def _targets(plugin: Any) -> list[tuple[str, Any]]:
    """The targets that can fail one by one. Empty if a single request serves them all."""
    if _is_mail(plugin):
        # Apprise would send a copy to cc and bcc with each mail, and fail them all for one.
        mailboxes = [mailbox for _, mailbox in plugin.targets] + sorted(plugin.cc | plugin.bcc)
        distinct = {mailbox.casefold(): mailbox for mailbox in mailboxes}
        return [("targets", mailbox) for mailbox in distinct.values()]
    targets = [(name, entry) for name, entries in _target_lists(plugin).items() for entry in entries]
    if len(targets) > 1 and len(plugin) == 1:  # a plugin's length is the number of its requests
        return []
    return [target for target in targets if target[1] is not None]


def _position(url: str, entry: Any) -> int:
    """Where a target stands in the URL. Apprise sorts some, and the operator counts them as written."""
    after_host = re.sub(r"://[^/?]*|\b(from|user|reply)=[^&]*", " ", url)
    match = re.search(rf"(?i)(?<![\w.-]){re.escape(str(entry))}(?![\w.@-])", unquote(after_host))
    return match.start() if match else -1  # not found: it stands where a host would, as in ntfy://topic


def recipients(name: str, address: str) -> list[Recipient]:
    """The recipients in a receiver's address, in the order in which they are written."""
    found: list[tuple[str, str, tuple[str, Any] | None]] = []
    for url in _urls(address):
        plugin = _plugin(url)
        targets = [] if plugin is None else _targets(plugin)
        if not targets:
            found.append((url, url, None))
        for target in sorted(targets, key=lambda target: _position(url, target[1])):
            # Without the login, so that a new password repeats nothing.
            found.append((f"{plugin.service_name} {plugin.host} {target}", url, target))

    namesakes = Counter(identity for identity, _, _ in found)
    by_key = {}
    for identity, url, own_target in found:
        if namesakes[identity] > 1:  # such as one channel's name in two workspaces
            identity += url
        key = hashlib.sha256(f"{name} {identity}".encode()).hexdigest()[:10]
        by_key[key] = (url, own_target)

    numbered = []
    for number, (key, (url, own_target)) in enumerate(by_key.items(), 1):
        label = name if len(by_key) == 1 else f"{name} (recipient {number} of {len(by_key)})"
        numbered.append(Recipient(key, label, url, own_target))
    return numbered


def _narrow(plugin: Any, attribute: str, entry: Any) -> None:
    """Leave the plugin with one target."""
    if _is_mail(plugin):
        plugin.targets = [(plugin.names.get(entry, False), entry)]
        plugin.cc = set()
        plugin.bcc = set()
        return
    for name, entries in _target_lists(plugin).items():
        setattr(plugin, name, type(entries)([entry] if name == attribute else []))


def _skip_accepted_parts(plugin: Any) -> None:
    """Keep the plugin from sending a part of a message twice.

    Discord and others post text and picture separately. Text that went must not go again with a plainer form.
    """
    accepted: list[Any] = []
    plugin.mark_delivered = lambda key, per_message=False: accepted.append(key)
    plugin.is_delivered = lambda key, per_message=False: key in accepted


def _cut_middle(text: str, length: int) -> str:
    """Shorten a text to its start, which has the headline, and the first link of its last paragraph."""
    if len(text) <= length:
        return text
    head, _, links = text.rpartition("\n\n")
    if not head:
        head, _, links = text.rpartition(" ")
    link = links.partition("\n")[0]
    room = max(length - len(link) - len(_CUT), _SHORTEST_HEAD)
    return head[:room].rstrip() + _CUT + link


def _forms(plugin: Any, message: Message) -> list[Message]:
    """The forms to try, from the fullest within the service's stated limits to the plainest."""
    limit = _NTFY_LENGTH if _is_ntfy(plugin) else plugin.body_maxlen
    title = message.title
    if plugin.title_maxlen > 0:
        title = title[: plugin.title_maxlen]
    title_length = len(title) + len("\r\n")  # many services count it as part of the text
    short_body = message.short_body or message.body
    body = message.body
    if title_length + len(body) > limit:
        body = _cut_middle(short_body, limit - title_length)

    forms = []
    if message.picture and plugin.attachment_support:
        forms.append(Message(message.kind, title, body, message.picture))
    forms.append(Message(message.kind, title, body))
    for length in _SHORT_LENGTHS:
        shorter = _cut_middle(short_body, length - title_length)
        if len(shorter) < len(forms[-1].body):
            forms.append(replace(forms[-1], body=shorter))
    return forms


def _classify(error: OSError) -> Failure:
    if isinstance(error, smtplib.SMTPAuthenticationError):
        return Failure(SendFailure.LOGIN, f"SMTP {error.smtp_code}")
    if isinstance(error, smtplib.SMTPResponseException):
        return Failure(SendFailure.REFUSED, f"SMTP {error.smtp_code}")
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        code, _ = next(iter(error.recipients.values()))
        too_large = code == 552  # some servers say so this early
        return Failure(SendFailure.REFUSED if too_large else SendFailure.RECIPIENT, f"SMTP {code}")
    # A time-out while connecting comes bare from smtplib, and under this name from requests.
    if isinstance(error, TimeoutError) or type(error).__name__ == "ConnectTimeout":
        return Failure(SendFailure.UNREACHABLE)

    origin: BaseException | None = error
    while origin is not None:
        if isinstance(origin, TimeoutError | RemoteDisconnected):
            return Failure(SendFailure.NO_ANSWER)
        if isinstance(origin, BrokenPipeError | ConnectionResetError | ConnectionAbortedError | SSLEOFError):
            return Failure(SendFailure.REFUSED)  # some servers hang up on a large upload
        origin = origin.__cause__ or origin.__context__
    if isinstance(error, smtplib.SMTPServerDisconnected):
        return Failure(SendFailure.NO_ANSWER)
    return Failure(SendFailure.UNREACHABLE)


def _attempt(plugin: Any, form: Message) -> Failure | None:
    sending = _Sending(plugin, form)
    sending.start()
    sending.join(DEADLINE)
    if sending.is_alive():
        return Failure(SendFailure.NO_ANSWER)
    if sending.accepted:
        return None
    if sending.error is not None:
        return _classify(sending.error)
    return Failure(SendFailure.REFUSED, sending.reply)


def send(recipient: Recipient, message: Message) -> Outcome:
    """Send a message, in a plainer form after each refusal.

    Any other fault ends the attempt: a dead host takes no form, and a silent one may already have the message.
    """
    plugin = _plugin(recipient.url)
    if plugin is None:
        return Outcome(Failure(SendFailure.ADDRESS))
    if recipient.target is not None:
        _narrow(plugin, *recipient.target)
    if "rto=" not in recipient.url:
        plugin.socket_read_timeout = max(plugin.socket_read_timeout, _READ_TIMEOUT)
    _skip_accepted_parts(plugin)

    for form in _forms(plugin, message):
        failure = _attempt(plugin, form)
        if failure is None:
            return Outcome(shortened=form.body != message.body, without_picture=form.picture != message.picture)
        if failure.fault is not SendFailure.REFUSED:
            break
    return Outcome(failure)
