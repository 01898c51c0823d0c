"""ESA's Navigation Support Office."""

from tecforecast.core.times import HOUR
from tecforecast.feeds.product import Product

FINAL = Product(
    "ESA final", "esa_final", "esa-final", every=6 * HOUR, short_address="esa_final_short", latency=72 * HOUR
)
RAPID = Product("ESA rapid", "esa_rapid", "esa-rapid", latency=8 * HOUR)
