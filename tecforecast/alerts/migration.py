"""Takes over the state of earlier releases: alerts/state.json in format 1 or 2, with the waiting pictures beside it."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from tecforecast.alerts import recipients, settings
from tecforecast.alerts.ledger import FORMAT_VERSION, Delivery, Ledger, decode_sent
from tecforecast.alerts.message import Message, MessageKind
from tecforecast.alerts.recipients import Recipient
from tecforecast.alerts.rules import Data
from tecforecast.alerts.transport import MAIL, Failure, service_at
from tecforecast.archive import disk, json_store
from tecforecast.core.status import Reason

_STATE = "state.json"
_SPARE = "state.spare"  # blank, unless the disk was full
_RETIRED = json_store.encode({}, FORMAT_VERSION)
_TARGET_LISTS = ("targets", "topics", "channels", "rooms", "users")  # format 2 put such a name into each key


def state_file(folder: Path) -> Path:
    """The file with the newest state of an earlier release. It may not exist."""
    revisions = {}
    for name in (_STATE, _SPARE):
        with suppress(disk.Damaged):
            revisions[name] = json_store.read_unchecked(folder / name).get("revision", 0)
    return folder / max(revisions, key=lambda name: revisions[name], default=_STATE)


def fill(ledger: Ledger, path: Path) -> None:
    """Make the ledger's tables, and copy the state in an earlier release's file into them, if there is one."""
    ledger.create_tables()
    if not path.exists():
        return
    with json_store.decoding(path, FORMAT_VERSION) as state:
        if state[json_store.VERSION_KEY] == 1:
            _copy(_from_format_1(state), ledger, path.parent)
        elif state[json_store.VERSION_KEY] == 2:
            _copy(state, ledger, path.parent)


def retire(folder: Path) -> None:
    """Remove the earlier state, once the ledger has it.

    state.json keeps a format version, so that an earlier release stops and does not send everything again.
    """
    for path in (folder / _SPARE, *folder.glob("*.png")):
        path.unlink(missing_ok=True)
    if not (folder / _STATE).exists() or (folder / _STATE).read_bytes() != _RETIRED:
        disk.write_atomically(folder / _STATE, _RETIRED)


def _copy(state: dict[str, Any], ledger: Ledger, folder: Path) -> None:
    keys = _keys_by_former_key(folder.parent)
    ledger.set_sent(decode_sent(state["sent"]))
    ledger.set_clock(int(state["clock"]["elapsed"]), int(state["clock"]["last_reading"]))
    for queued in state["queue"]:
        picture = b""
        with suppress(OSError):
            picture = (folder / Path(f"{queued['id']}.png").name).read_bytes()
        message = Message(MessageKind(queued["kind"]), queued["title"], queued["body"], picture, queued["short_body"])
        message_id = ledger.add(message, queued["waiting"], int(queued["written"]), int(queued["queued"]))
        for key, stored in queued["deliveries"].items():
            ledger.set_delivery(message_id, keys.get(key, key), _delivery(stored))
    for name, progress in state["receivers"].items():
        ledger.set_last_delivered(name, int(progress["delivered"]))


def _delivery(stored: dict[str, Any]) -> Delivery:
    failure = None
    if stored["failure"]:
        failure = Failure.NO_ANSWER if stored["failure"]["fault"] == Failure.NO_ANSWER else Failure.NOT_TAKEN
    return Delivery(
        done=bool(stored["done"]),
        failure=failure,
        unanswered=int(stored["unanswered"]),
        next_try=int(stored["next_try"]),
        overtaken=bool(stored["overtaken"]),
    )


def _keys_by_former_key(archive_folder: Path) -> dict[str, str]:
    alert_settings = settings.load(archive_folder)
    receivers = alert_settings.receivers if alert_settings else {}
    keys = {}
    for name, address in receivers.items():
        for recipient in recipients.split(name, address):
            for identity in _former_identities(recipient):
                keys[recipients.digest(name, identity)] = recipient.key
                keys[recipients.digest(name, identity + recipient.written)] = recipient.key  # if it had a namesake
    return keys


def _former_identities(recipient: Recipient) -> list[str]:
    """Each text from which format 2 may have made a recipient's key: the URL, or the target as Apprise held it."""
    identities = [recipient.written]
    service = service_at(recipient.written)
    if service is None:
        return identities
    spellings: list[object] = [recipient.target, recipient.target.lstrip("#@")]
    spellings += re.findall(re.escape(recipient.target), unquote(recipient.written), re.IGNORECASE)
    if service.service_name == MAIL and not recipient.target:
        spellings = [service.from_addr[1]]
    with suppress(ValueError):
        spellings.append((int(recipient.target), None))  # a chat of Telegram
    for spelling in spellings:
        identities += [f"{service.service_name} {service.host} {(name, spelling)}" for name in _TARGET_LISTS]
    return identities


def _from_format_1(state: dict[str, Any]) -> dict[str, Any]:
    """Convert format 1 to format 2."""
    levels = {}
    for place, old in state["places"].items():
        last_active = old["calm_since"] - 1 if old["calm_since"] else old["judged"]
        levels[place] = {
            "under_way": old["now"],
            "highest": old["worst"],
            "opened": old["judged"],
            "last_active": last_active,
        }
    # These were keyed by the words of the messages: "TEC", "Kp" and "TEC at <station>".
    blind = {}
    stale = {}
    for name, is_stale in state["stale"].items():
        if not name.startswith("TEC at "):
            stale[Data(name.lower())] = is_stale
        elif is_stale:
            blind[name.removeprefix("TEC at ")] = Reason.OLD_DATA
    days = [state["bulletin_day"]]
    return {
        "sent": {"levels": levels, "blind": blind, "stale": stale, "bulletin_days": days, "newest_tec": 0},
        "clock": {"elapsed": 0, "last_reading": 0},
        "queue": [letter | {"short_body": "", "queued": 0, "deliveries": {}} for letter in state["letters"]],
        "receivers": state["receivers"],
    }
