"""How old a forecast and its data are, in words. Each fact comes with whether it is a warning."""

from tecforecast import sources, times
from tecforecast.archive.inventory import STALE_KP, STALE_TEC
from tecforecast.history import LEADS
from tecforecast.result import Forecast
from tecforecast.times import HOUR

Fact = tuple[str, bool]


def validity(forecast: Forecast) -> list[Fact]:
    own_series = forecast.place is not None and forecast.place.station
    return [
        (f"Issued {times.spoken(forecast.issue)}", False),
        (f"Valid to {times.spoken(forecast.issue + LEADS)}", False),
        *([] if own_series else [(" + ".join(map(sources.title, forecast.provenance.sources)) + " maps", False)]),
    ]


def ages(newest_tec: int | None, newest_kp: int | None, moment: int, issue: int) -> list[Fact]:
    """`moment` [s] is now, or the issue time for a look into the past."""
    facts = []
    for name, newest, limit in (("TEC", newest_tec, STALE_TEC), ("Kp", newest_kp, STALE_KP)):
        if newest is None:
            facts.append((f"No {name}", True))
        else:
            age = max(moment - newest, 0)
            span = times.duration(age) if age >= 60 else "0 h"
            facts.append((f"Newest {name} {span} old{' at issue' * (moment == issue * HOUR)}", age > limit))
    return facts


def expired(issue: int, moment: int) -> bool:
    return moment > (issue + LEADS) * HOUR


def warnings(newest_tec: int | None, newest_kp: int | None, moment: int, issue: int) -> list[str]:
    if expired(issue, moment):
        return [
            f"OLD DATA: the newest TEC is {times.duration(moment - (newest_tec or issue * HOUR))} old. "
            "This is the last forecast that the data allows; it says nothing about today."
        ]
    return [
        f"OLD DATA: the newest {name} is {times.duration(moment - newest)} old, so a storm may have been missed."
        for name, newest, limit in (("TEC", newest_tec, STALE_TEC), ("Kp", newest_kp, STALE_KP))
        if newest is not None and moment - newest > limit
    ]
