"""Makes the trial message as hard to deliver as a storm's bulletin, so that it fails wherever that would."""

import io
import math
from dataclasses import replace

import numpy as np
from matplotlib.image import imsave

from tecforecast.alerts.message import Message

_LENGTH = 3500  # [characters] a storm's bulletin has about 3,000
_FILLER = "This line makes the trial as long as the longest bulletin.\n"
_PATTERN_SIDE = 500  # [pixels] noise does not compress, so the file has 0.8 MB, more than a briefing's


def _test_pattern() -> bytes:
    file = io.BytesIO()
    imsave(file, np.random.default_rng(0).random((_PATTERN_SIDE, _PATTERN_SIDE)), format="png")
    return file.getvalue()


def at_full_size(message: Message) -> Message:
    """The message with filler before its links, and a test pattern if it has no picture."""
    text, _, links = message.body.rpartition("\n\n")
    filler = _FILLER * math.ceil((_LENGTH - len(message.body)) / len(_FILLER))
    return replace(
        message,
        body=f"{text}\n\n{filler}\n{links}",
        short_body=message.short_body or message.body,
        picture=message.picture or _test_pattern(),
    )
