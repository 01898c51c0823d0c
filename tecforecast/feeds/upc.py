"""UPC's real-time maps: one file that grows through the day, with a map every 15 minutes. Only today's is there."""

from tecforecast.core.times import DAY
from tecforecast.feeds.product import Product

REALTIME = Product("UPC real-time", "upc_realtime", "upc-realtime", every=600, latency=-DAY, kept=0)
LATE = 90 * 60  # [s] the age of its newest map at which another product takes over
