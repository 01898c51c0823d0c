"""The headline: the outlook in one line, with its level, sign, size, area and time."""

from tecforecast.core import regions, times
from tecforecast.core.freshness import Freshness
from tecforecast.core.scales import LEVEL_WORDS, LIKELY, SEVERE, STORM, UNSETTLED, WATCH_CHANCE, WATCH_WORDS
from tecforecast.core.status import Extent, Reason, Status
from tecforecast.models.alarm.outlook import Outlook

_SIDE_BY_SIGN = {1: "above", -1: "below", 0: "above and below"}


def headline(outlook: Outlook, freshness: Freshness) -> str:
    """Write the headline. A storm under way comes first; otherwise it speaks of the next 24 hours."""
    now = outlook.now
    ahead = outlook.ahead
    if ahead.reason is Reason.EXPIRED:
        return f"No current forecast: the last was issued at {times.spoken(outlook.issue)}."
    if now.reaches(STORM):
        return f"{_describe_storm_under_way(outlook)}.{_caveat(now, freshness)}"
    if not ahead.is_known:
        return f"Outlook unsure: {freshness.explain_ahead(ahead.reason)}."
    next_day = _describe_next_day(outlook, freshness)
    if ahead.reason:
        return f"{next_day}.{_caveat(ahead, freshness)}"
    if now.reason:
        return f"{next_day}, but {freshness.explain_now(now.reason)}."
    return f"{next_day}."


def headline_status(outlook: Outlook) -> Status | None:
    """Return the status whose area the headline names, or None if it names no area."""
    if outlook.now.reaches(STORM):
        return outlook.now
    if outlook.ahead.reaches(UNSETTLED):
        return outlook.ahead
    if outlook.ahead.is_known and outlook.now.reaches(UNSETTLED):
        return outlook.now
    return None


def format_chance(probability: float) -> str:
    """Write a probability [0 to 1] in whole per cent, and never as zero."""
    return "under 1 %" if probability < 0.01 else f"{100 * probability:.0f} %"


def describe_departure(extent: Extent, is_forecast: bool = False) -> str:
    """Describe a departure to the nearest 5 %, as in "TEC 35 % below normal in the north".

    An extent without one sign is "above and below" normal. With `is_forecast` it is "above or below", as either may
    come.
    """
    percent = max(5 * round(abs(extent.percent) / 5), 5)
    side = "above or below" if is_forecast and not extent.sign else _SIDE_BY_SIGN[extent.sign]
    description = f"TEC {percent} % {side} normal"
    if len(extent.nodes) > 1:  # a single place has no area to name
        description += f" {extent.where}"
    return description


def _describe_storm_under_way(outlook: Outlook) -> str:
    """Describe the present storm. Its start and its chance of lasting are those of the level that is named."""
    level = outlook.now.level
    assert level and outlook.now.extent
    departure = describe_departure(outlook.now.extent)
    since = "for days" if outlook.since is None else f"since {times.weekday(outlook.since)}"
    return f"{LEVEL_WORDS[level]} under way: {departure} {since}; {_describe_storm_future(level, outlook)}"


def _describe_storm_future(level: int, outlook: Outlook) -> str:
    if not outlook.ahead.is_known:
        return "outlook unsure"
    if outlook.ahead.reaches(level + 1):
        return f"likely to turn severe ({format_chance(outlook.chance_of(SEVERE))})"
    if outlook.chance_of(level) >= LIKELY:
        return f"likely to last ({format_chance(outlook.chance_of(level))})"
    if outlook.ahead.reaches(STORM):
        return f"likely to ease, but to stay a storm ({format_chance(outlook.p_storm)})"
    if outlook.p_storm >= WATCH_CHANCE:
        return f"may last ({format_chance(outlook.p_storm)})"
    return "likely to end"


def _describe_next_day(outlook: Outlook, freshness: Freshness) -> str:
    now = outlook.now
    ahead = outlook.ahead
    if ahead.level and ahead.extent:
        coming = f"{describe_departure(ahead.extent, is_forecast=True)} around {times.weekday(ahead.hour)}"
        if ahead.level >= STORM:
            return f"{LEVEL_WORDS[ahead.level]} expected ({format_chance(outlook.chance_of(ahead.level))}): {coming}"
        if outlook.is_watch:
            return f"{WATCH_WORDS} ({format_chance(outlook.p_storm)}), otherwise unsettled: {coming}"
        opening = "Unsettled" if now.level else "Unsettled expected"
        return f"{opening}: {coming}"
    if now.extent:
        return f"Unsettled now, then quiet: {describe_departure(now.extent)} at {times.weekday(now.hour)}"
    opening = "Quiet" if now.is_known else "Quiet expected"
    over_region = f" over {regions.name(freshness.region)}" if len(freshness.ages) > 1 else ""
    return f"{opening}: TEC near normal{over_region} for the next 24 hours"


def _caveat(status: Status, freshness: Freshness) -> str:
    if status.reason is None:
        return ""
    return " Uncalibrated data." if freshness.uncalibrated else " Partial data."
