"""The rests that hosts ask for: times during which no request may go to them.

An update keeps them in the archive's journal. `update --check` writes nothing to the archive, so it notes them in
the user's cache folder, where later updates find them.
"""

import hashlib
from contextlib import suppress
from pathlib import Path

import platformdirs

from tecforecast.archive import json_store
from tecforecast.archive.journal import Journal
from tecforecast.core import times
from tecforecast.core.errors import TecForecastError
from tecforecast.core.times import DAY, Second
from tecforecast.feeds.catalogue import Product
from tecforecast.feeds.client import FetchError
from tecforecast.feeds.settings import Settings

STRICT_RULE = "its rule allows one request in three hours"
_FORMAT_VERSION = 1


def requested_rest(product: Product, error: FetchError) -> int:
    """The seconds for which the host wants to be left alone after this reply; 0 if it does not say."""
    if product.strict and error.status:
        return DAY
    return error.rest


def save_to_cache(settings: Settings, host: str, until: Second, why: str) -> None:
    """Note a host's rest outside the archive. A cache that cannot be written is no error."""
    note = {"until": until, "why": why}
    with suppress(TecForecastError):
        json_store.write(_cache_path(settings, host), note, _FORMAT_VERSION)


def load_from_cache(journal: Journal, settings: Settings, host: str) -> None:
    """Copy a host's cached rest into the journal, if it still lasts."""
    with suppress(TecForecastError, KeyError, TypeError):
        note = json_store.read_unchecked(_cache_path(settings, host))
        if 0 < note["until"] - times.now() <= DAY:
            journal.rest(host, note["until"], note["why"], binding=True)


def _cache_path(settings: Settings, host: str) -> Path:
    digest = hashlib.sha256(settings.through_mirror(f"https://{host}").encode()).hexdigest()[:16]
    return platformdirs.user_cache_path("tecforecast", appauthor=False) / f"rest-{digest}.json"
