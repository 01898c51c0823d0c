"""The outlook in one line: level, sign, size, where and when."""

from tecforecast.core import regions, times
from tecforecast.core.freshness import Freshness
from tecforecast.core.scales import LEVEL_WORDS, LIKELY, SEVERE, STORM, UNSETTLED, WATCH_CHANCE, WATCH_WORDS
from tecforecast.core.status import Extent, Reason, Status
from tecforecast.models.alarm.outlook import Outlook

SIDES = {1: "above", -1: "below", 0: "above and below"}


def chance(probability: float) -> str:
    return "under 1 %" if probability < 0.01 else f"{100 * probability:.0f} %"


def where(extent: Extent) -> str:
    """With a blank before it; nothing for one place."""
    return f" {extent.where}" if len(extent.nodes) > 1 else ""


def departure(extent: Extent, side_is_open: bool = False) -> str:
    """With `side_is_open`, both signs mean that either may come."""
    side = "above or below" if side_is_open and not extent.sign else SIDES[extent.sign]
    return f"TEC {max(5 * round(abs(extent.percent) / 5), 5)} % {side} normal{where(extent)}"


def subject(outlook: Outlook) -> Status | None:
    """The status whose place the headline names, if it names one."""
    if outlook.now.reaches(STORM):
        return outlook.now
    if outlook.ahead.reaches(UNSETTLED):
        return outlook.ahead
    if outlook.ahead.is_known and outlook.now.reaches(UNSETTLED):
        return outlook.now
    return None


def headline(outlook: Outlook, freshness: Freshness) -> str:
    now = outlook.now
    ahead = outlook.ahead
    if ahead.reason is Reason.EXPIRED:
        return f"No current forecast: the last was issued at {times.spoken(outlook.issue)}."
    if now.reaches(STORM):
        return f"{_under_way(outlook)}.{_caveat(now, freshness)}"
    if not ahead.is_known:
        return f"Outlook unsure: {freshness.explain_ahead(ahead.reason)}."
    words = _what_comes(outlook, freshness)
    if ahead.reason:
        return f"{words}.{_caveat(ahead, freshness)}"
    if now.reason:
        return f"{words}, but {freshness.explain_now(now.reason)}."
    return f"{words}."


def _under_way(outlook: Outlook) -> str:
    """The start and the chance are those of the level that is named."""
    level = outlook.now.level
    assert level and outlook.now.extent
    since = "for days" if outlook.since is None else f"since {times.weekday(outlook.since)}"
    return f"{LEVEL_WORDS[level]} under way: {departure(outlook.now.extent)} {since}; {_future_of(level, outlook)}"


def _future_of(level: int, outlook: Outlook) -> str:
    if not outlook.ahead.is_known:
        return "outlook unsure"
    if outlook.ahead.reaches(level + 1):
        return f"likely to turn severe ({chance(outlook.chance_of(SEVERE))})"
    if outlook.chance_of(level) >= LIKELY:
        return f"likely to last ({chance(outlook.chance_of(level))})"
    if outlook.ahead.reaches(STORM):
        return f"likely to ease, but to stay a storm ({chance(outlook.p_storm)})"
    if outlook.p_storm >= WATCH_CHANCE:
        return f"may last ({chance(outlook.p_storm)})"
    return "likely to end"


def _what_comes(outlook: Outlook, freshness: Freshness) -> str:
    now = outlook.now
    ahead = outlook.ahead
    if ahead.level and ahead.extent:
        coming = f"{departure(ahead.extent, side_is_open=True)} around {times.weekday(ahead.hour)}"
        if ahead.level >= STORM:
            return f"{LEVEL_WORDS[ahead.level]} expected ({chance(outlook.chance_of(ahead.level))}): {coming}"
        if outlook.is_watch:
            return f"{WATCH_WORDS} ({chance(outlook.p_storm)}), otherwise unsettled: {coming}"
        return f"{'Unsettled' if now.level else 'Unsettled expected'}: {coming}"
    if now.extent:
        return f"Unsettled now, then quiet: {departure(now.extent)} at {times.weekday(now.hour)}"
    opening = "Quiet" if now.is_known else "Quiet expected"
    over = f" over {regions.name(freshness.region)}" if len(freshness.ages) > 1 else ""
    return f"{opening}: TEC near normal{over} for the next 24 hours"


def _caveat(status: Status, freshness: Freshness) -> str:
    if status.reason is None:
        return ""
    return " Uncalibrated data." if freshness.uncalibrated else " Partial data."
