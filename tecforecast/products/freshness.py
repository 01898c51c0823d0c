"""How old a forecast and its data are, in words. Each fact comes with whether it is a warning."""

from tecforecast import sources, times
from tecforecast.archive.holdings import Holdings
from tecforecast.archive.inventory import STALE_AFTER
from tecforecast.history import LEADS
from tecforecast.result import Forecast
from tecforecast.times import HOUR

Fact = tuple[str, bool]


def judged_at(holdings: Holdings, issue: int, following: bool) -> int:
    """The time [s] against which data is old: the present when following the latest forecast, else the issue time."""
    return times.now() // 60 * 60 if following and not holdings.simulated else issue * HOUR


def facts(forecast: Forecast, moment: int) -> list[Fact]:
    own_series = forecast.place is not None and forecast.place.station
    recorded = forecast.provenance.recorded is not None
    return [
        (f"Issued {times.spoken(forecast.issue)}", False),
        (f"Valid to {times.spoken(forecast.issue + LEADS)}", expired(forecast.issue, moment)),
        *ages(forecast.newest_tec, forecast.newest_kp, moment, forecast.issue),
        *([] if own_series else [(" + ".join(map(sources.title, forecast.provenance.sources)) + " maps", False)]),
        ("As issued, from the record" if recorded else "Recomputed from the archive", False),
    ]


def ages(newest_tec: int | None, newest_kp: int | None, moment: int, issue: int) -> list[Fact]:
    found = []
    for (name, limit), newest in zip(STALE_AFTER.items(), (newest_tec, newest_kp), strict=True):
        if newest is None:
            found.append((f"No {name}", True))
        else:
            age = max(moment - newest, 0)
            span = times.duration(age) if age >= 60 else "0 h"
            found.append((f"Newest {name} {span} old{' at issue' * (moment == issue * HOUR)}", age > limit))
    return found


def expired(issue: int, moment: int) -> bool:
    return moment > (issue + LEADS) * HOUR


def warnings(newest_tec: int | None, newest_kp: int | None, moment: int, issue: int) -> list[str]:
    if expired(issue, moment):
        return [
            f"OLD DATA: the newest TEC is {times.duration(moment - (newest_tec or issue * HOUR))} old. "
            "Nothing here is about today. To see a past day as it looked then, choose its issue time."
        ]
    return [
        f"OLD DATA: the newest {name} is {times.duration(moment - newest)} old, so a storm may have been missed."
        for (name, limit), newest in zip(STALE_AFTER.items(), (newest_tec, newest_kp), strict=True)
        if newest is not None and moment - newest > limit
    ]
