"""NOAA SWPC's Kp forecasts."""

from tecforecast.core.readings import Kind
from tecforecast.core.times import DAY
from tecforecast.feeds.product import Product

JSON = Product("SWPC Kp forecast", "swpc_kp", "swpc", Kind.KP_FORECAST, every=1500)
# One begins today and the other tomorrow, so the fallback is both.
TEXTS = (
    Product("SWPC 3-day forecast", "swpc_three_day", "swpc", Kind.KP_FORECAST),
    Product("SWPC geomagnetic forecast", "swpc_geomag", "swpc", Kind.KP_FORECAST),
)
PAST = Product(
    "SWPC past forecasts", "swpc_past", "swpc", Kind.KP_FORECAST, every=30 * DAY, short_address="swpc_past", latency=DAY
)
