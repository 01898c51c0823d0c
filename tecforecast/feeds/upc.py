"""UPC's real-time maps: one file that grows through the day, with a map every 15 minutes."""

from tecforecast.feeds.product import Product
from tecforecast.times import DAY

REALTIME = Product("UPC real-time", "upc_realtime", "upc-realtime", every=600, latency=-DAY, kept=1)
