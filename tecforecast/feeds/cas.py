"""The Chinese Academy of Sciences' mirror of other centres' maps. It keeps the rapid maps that CODE deletes."""

from tecforecast.core.times import HOUR
from tecforecast.feeds.product import Product

CODE_RAPID = Product("CODE rapid, CAS mirror", "mirror_code_rapid", "code-rapid", latency=7 * HOUR)
# It has no final maps of CODE under their long names.
FINAL = Product(
    "Final maps, CAS mirror",
    "mirror_esa_final",
    "esa-final",
    every=6 * HOUR,
    short_address="mirror_code_final_short",
    latency=72 * HOUR,
)
