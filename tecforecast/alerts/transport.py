"""Hands one message to Apprise. Its own words may hold the address, so only the kind of fault is passed on."""

import logging
import re
from typing import Any

from tecforecast.alerts.message import Message, tone

UNKNOWN_ADDRESS = "Apprise does not understand its address"
DEADLINE = 60  # [s] for one message
_REFUSALS = ("HTTP 400", "HTTP 413", "HTTP 415", "HTTP 422")  # that may be of the picture alone


def _service(address: str) -> Any:
    import apprise  # slow to import, and most archives have no alerts

    logging.getLogger("apprise").propagate = False
    # Without its logos, which receivers would fetch from another host.
    asset = apprise.AppriseAsset(
        app_id="tecforecast", app_desc="tecforecast", app_url="", image_url_mask="", image_url_logo=""
    )
    return apprise.Apprise(address, asset=asset)


def send(address: str, message: Message) -> str:
    """What went wrong; empty if the receiver took it."""
    fault = _attempt(address, message, with_picture=True)
    return _attempt(address, message, with_picture=False) if fault in _REFUSALS and message.picture else fault


def _attempt(address: str, message: Message, with_picture: bool) -> str:
    from apprise.attachment.memory import AttachMemory

    service, picture = _service(address), None
    if not len(service):
        return UNKNOWN_ADDRESS
    if with_picture and message.picture and all(plugin.attachment_support for plugin in service):
        picture = AttachMemory(message.picture, name="tecforecast.png", mimetype="image/png")
    with service.notify(
        message.body,
        message.title,
        tone(message.kind),
        "text",
        attach=picture,
        timeout=DEADLINE,
        log_level=logging.WARNING,
    ) as result:
        if result:
            return ""
        status = re.search(r"error=(\d{3})\b", " ".join(entry.message for entry in result.logs()))
    return f"HTTP {status[1]}" if status else "it could not be reached, or refused the message"
