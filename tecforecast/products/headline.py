"""The outlook in one line: level, sign, size, where and when."""

from tecforecast import regions, times
from tecforecast.freshness import Freshness
from tecforecast.models.alarm.levels import Extent
from tecforecast.products.outlook import Outlook, Phase
from tecforecast.scales import LEVEL_WORDS, STORM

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


def _under_way(outlook: Outlook, level: int, extent: Extent) -> str:
    ahead, chances = outlook.ahead.level, outlook.alarm.chances
    since = "for days" if outlook.since is None else f"since {times.weekday(outlook.since)}"
    if ahead is None:
        future = "outlook unsure"
    elif ahead > level:
        future = f"likely to turn severe ({chance(chances[-1])})"
    else:
        future = f"likely to last ({chance(outlook.alarm.p_storm)})" if ahead >= STORM else "likely to end"
    return f"{LEVEL_WORDS[level]} under way: {departure(extent)} {since}; {future}"


def _caveat(doubt: str, account: Freshness) -> str:
    return f". {'Uncalibrated' if account.uncalibrated else 'Partial'} data." if doubt else "."


def subject(outlook: Outlook, account: Freshness) -> Phase | None:
    """The phase whose place the headline names, if it names one."""
    now, ahead = outlook.now, outlook.ahead
    if account.expired:
        return None
    if now.extent and (now.level or 0) >= STORM:
        return now
    if ahead.level is None or ahead.extent is None:
        return None
    return ahead if ahead.level else now if now.level and now.extent else None


def headline(outlook: Outlook, account: Freshness) -> str:
    now, ahead, named = outlook.now, outlook.ahead, subject(outlook, account)
    if account.expired:
        return f"No current forecast: the last was issued at {times.spoken(account.issue)}."
    if named is now and now.extent and now.level and now.level >= STORM:
        return _under_way(outlook, now.level, now.extent) + _caveat(now.doubt, account)
    if ahead.level is None or ahead.extent is None:
        return f"Outlook unsure: {ahead.doubt}."
    coming = f"{departure(ahead.extent, side_is_open=True)} around {times.weekday(ahead.hour)}"
    if ahead.level >= STORM:
        words = f"{LEVEL_WORDS[ahead.level]} expected ({chance(outlook.alarm.chances[ahead.level - 1])}): {coming}"
        return words + (f", but {now.doubt}." if now.doubt and not ahead.doubt else _caveat(ahead.doubt, account))
    if named is ahead:
        words = f"Unsettled{'' if now.level else ' expected'}: {coming}"
    elif named is now and now.extent:
        words = f"Unsettled now, then quiet: {departure(now.extent)} at {times.weekday(now.hour)}"
    else:
        opening = "Quiet" if now.level == 0 else "Quiet expected"
        over = f" over {regions.name(account.region)}" * (len(account.ages) > 1)
        words = f"{opening}: TEC near normal{over} for the next 24 hours"
    return f"{words}, but {now.doubt}." if now.doubt else f"{words}."
