"""CODE, at the Astronomical Institute of the University of Bern."""

from tecforecast.core.readings import Kind
from tecforecast.core.times import HOUR
from tecforecast.feeds.product import Product

FINAL = Product(
    "CODE final", "code_final", "code-final", every=6 * HOUR, short_address="code_final_short", latency=72 * HOUR
)
RAPID = Product("CODE rapid", "code_rapid", "code-rapid", every=HOUR // 2, latency=6 * HOUR, kept=4)
# Both appear at about 06:20: one for that day, and one for the next.
PREDICTIONS = (
    Product("CODE same-day prediction", "code_p0d", "code-p0d", Kind.MAP_FORECAST, latency=-18 * HOUR, kept=0),
    Product("CODE 1-day prediction", "code_p1d", "code-p1d", Kind.MAP_FORECAST, latency=-42 * HOUR, kept=0),
)
