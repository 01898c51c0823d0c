"""The rests that hosts ask for. `update --check` writes nothing to the archive, so it notes them in a cache."""

import hashlib
from contextlib import suppress
from pathlib import Path

import platformdirs

from tecforecast.archive import disk
from tecforecast.archive.journal import Journal
from tecforecast.core import times
from tecforecast.core.errors import TecForecastError
from tecforecast.core.times import DAY, Second
from tecforecast.feeds.client import FetchError
from tecforecast.feeds.product import Product
from tecforecast.feeds.settings import Settings

STRICT_RULE = "its rule allows one request in three hours"


def asked_for(product: Product, error: FetchError) -> int:
    """[s] for which the host wants to be left alone after this reply; 0 if it does not say."""
    return DAY if product.strict and error.status else error.rest


def _note(settings: Settings, host: str) -> Path:
    name = hashlib.sha256(settings.routed(f"https://{host}").encode()).hexdigest()[:16]
    return platformdirs.user_cache_path("tecforecast", appauthor=False) / f"rest-{name}.json"


def remember(settings: Settings, host: str, until: Second, why: str) -> None:
    with suppress(TecForecastError):
        disk.write_json(_note(settings, host), {"format_version": disk.FORMAT_VERSION, "until": until, "why": why})


def recall(journal: Journal, settings: Settings, host: str) -> None:
    with suppress(TecForecastError, KeyError, TypeError):
        noted = disk.read_json(_note(settings, host))
        if 0 < noted["until"] - times.now() <= DAY:
            journal.rest(host, noted["until"], noted["why"], binding=True)
