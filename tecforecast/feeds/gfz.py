"""GFZ's Kp, Ap and F10.7."""

from tecforecast.core.readings import Kind
from tecforecast.core.times import HOUR
from tecforecast.feeds.product import Product

RECENT = Product("GFZ, last weeks", "gfz_recent", "gfz", Kind.KP, every=600)
ALL = Product("GFZ, since 1932", "gfz_all", "gfz", Kind.KP, every=6 * HOUR)
