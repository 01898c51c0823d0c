"""GFZ's Kp, Ap and F10.7."""

from tecforecast.feeds.product import Product
from tecforecast.readings import Kind
from tecforecast.times import HOUR

RECENT = Product("GFZ, last weeks", "gfz_recent", "gfz", Kind.KP, every=600)
ALL = Product("GFZ, since 1932", "gfz_all", "gfz", Kind.KP, every=6 * HOUR)
