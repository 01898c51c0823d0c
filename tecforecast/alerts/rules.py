"""Which changes are worth a message: a pure function of the storm status and of what was sent before.

Storms are timed by the hours of the measurements, so a clock that jumps neither mutes nor ends one.
"""

from dataclasses import dataclass, field, replace
from enum import StrEnum

from tecforecast.alerts.message import MessageKind
from tecforecast.alerts.settings import Settings
from tecforecast.briefings.assessment import Assessment
from tecforecast.core import status, times
from tecforecast.core.freshness import Freshness
from tecforecast.core.scales import LEVEL_WORDS, STORM, WATCH_WORDS
from tecforecast.core.status import Reason, Status
from tecforecast.core.times import DAY, HOUR, Day, Hour, Second
from tecforecast.models.alarm.outlook import Outlook

_MARGIN = 4 * HOUR  # that data must have in hand to be back; more than a step of Kp, so that a late feed cannot flap
_BULLETINS_REMEMBERED = 3


class Data(StrEnum):
    """The data whose age is watched."""

    TEC = "tec"
    KP = "kp"


_DATA_NAMES = {Data.TEC: "TEC", Data.KP: "Kp"}


@dataclass(frozen=True)
class Change:
    """Something that the receivers should be told, before it is made into a message."""

    kind: MessageKind
    title: str
    detail: str = ""
    places: tuple[str, ...] = ()  # that it is about


@dataclass(frozen=True)
class SentLevels:
    """What has been sent about one place since its last all-clear."""

    under_way: int = 0  # the highest level that was sent as under way
    highest: int = 0  # the highest that was sent as under way or as expected
    watch: bool = False
    measured: int = 0  # the highest level that has been measured since the first message
    opened: Hour = 0  # the issue of the first message
    last_active: Hour = 0  # the last issue at which the disturbance was under way or expected

    @property
    def is_open(self) -> bool:
        """Whether a watch or a level has been sent, and its all-clear has not."""
        return self.highest > 0 or self.watch


@dataclass(frozen=True)
class Sent:
    """All that the rules remember."""

    levels: dict[str, SentLevels] = field(default_factory=dict)  # by place
    blind: dict[str, Reason] = field(default_factory=dict)  # the places whose alarm was reported blind
    stale: dict[Data, bool] = field(default_factory=dict)  # of each kind of data that has ever been fresh
    bulletin_days: list[Day] = field(default_factory=list)
    newest_tec: Second = 0  # that any look has seen


def changes(
    sent: Sent, freshness: Freshness, assessments: dict[str, Assessment | None], settings: Settings
) -> tuple[Sent, list[Change]]:
    """The messages that are due, and what will have been sent with them.

    freshness: of the archive as a whole, at the moment of the look.
    assessments: by watched place; None where there is no forecast.
    """
    if freshness.moment < sent.newest_tec:  # the clock has been set back, and would replay what is past
        return sent, []
    found = []
    levels = dict(sent.levels)
    for place, assessment in assessments.items():
        if assessment:
            levels[place], change = level_change(levels.get(place, SentLevels()), assessment.outlook, settings)
            if change:
                found.append(replace(change, places=(place,)))

    stale, about_data = freshness_changes(sent.stale, freshness)
    found += about_data
    blind = sent.blind
    if freshness.tec_is_fresh and not stale.get(Data.TEC):  # else the message about stale TEC has said it all
        blind, about_places = blindness_changes(sent.blind, assessments)
        found += about_places

    today = freshness.moment // DAY
    bulletin_days = [day for day in sent.bulletin_days if day <= today]  # a later one came from a wrong clock
    is_due = settings.bulletin_hour is not None and freshness.moment % DAY >= settings.bulletin_hour * HOUR
    was_ever_current = Data.TEC in stale
    if is_due and was_ever_current and today not in bulletin_days:
        bulletin_days.append(today)
        found.append(Change(MessageKind.BULLETIN, "Daily bulletin", places=tuple(assessments)))

    newest_tec = max(sent.newest_tec, freshness.newest_tec or 0)
    return Sent(levels, blind, stale, bulletin_days[-_BULLETINS_REMEMBERED:], newest_tec), found


def level_change(sent: SentLevels, outlook: Outlook, settings: Settings) -> tuple[SentLevels, Change | None]:
    """A watch, a rise or an all-clear at one place, if one is due, and what will have been sent with it."""
    if not sent.is_open:
        return _first_message(outlook, settings)

    sent = _brought_up_to_date(sent, outlook)
    end_level = _end_level(sent, settings)
    has_watch = settings.watch and outlook.is_watch
    is_active = has_watch or outlook.now.reaches(end_level) or outlook.ahead.reaches(end_level)
    if not is_active:
        return _all_clear(sent, outlook, end_level)

    if _is_another_storm(sent, outlook, end_level):
        sent_of_new_storm, change = _first_message(outlook, settings)
        if change is not None:
            return sent_of_new_storm, change
    return _rise(replace(sent, last_active=outlook.issue), outlook, settings)


def _first_message(outlook: Outlook, settings: Settings) -> tuple[SentLevels, Change | None]:
    """The watch or rise that opens a disturbance, if one is due."""
    sent, change = _rise(SentLevels(opened=outlook.issue, last_active=outlook.issue), outlook, settings)
    if change is None:
        return SentLevels(), None
    return sent, change


def _brought_up_to_date(sent: SentLevels, outlook: Outlook) -> SentLevels:
    """`sent` with the highest level measured since it opened, and with no hour later than the issue."""
    opened = min(sent.opened, outlook.issue)  # it is later only if the clock was ahead then
    measured = [hourly.level for hourly in outlook.measured if hourly.hour >= opened and hourly.level]
    return replace(
        sent,
        measured=max([sent.measured, sent.under_way, *measured]),
        opened=opened,
        last_active=min(sent.last_active, outlook.issue),
    )


def _end_level(sent: SentLevels, settings: Settings) -> int:
    """The level that must be left for an all-clear.

    A severe storm is not over while it is a storm, and what was sent is not over because the operator raised `level`.
    """
    return min(settings.level, STORM, sent.highest or STORM)


def _rise(sent: SentLevels, outlook: Outlook, settings: Settings) -> tuple[SentLevels, Change | None]:
    """A watch, or a message about a level above any that was sent, if one is due."""
    lowest = settings.lowest_level
    under_way = outlook.now.level or 0
    worst = max(under_way, outlook.ahead.level or 0)
    phrases = []
    if under_way >= lowest and under_way > sent.under_way:
        when = "under way" if under_way >= STORM else "now"
        phrases.append(f"{LEVEL_WORDS[under_way]} {when}")
        sent = replace(sent, under_way=under_way, highest=max(sent.highest, under_way))
    if worst >= lowest and worst > sent.highest:
        phrases.append(f"{LEVEL_WORDS[worst]} expected")
        sent = replace(sent, highest=worst)
    if settings.watch and outlook.is_watch and not sent.watch and sent.highest < STORM:
        return replace(sent, watch=True), Change(MessageKind.WATCH, WATCH_WORDS, "This is a watch, and not a warning.")
    if phrases:
        return sent, Change(MessageKind.RISE, ", ".join(phrases).capitalize())
    return sent, None


def _since_last_active(sent: SentLevels, outlook: Outlook) -> list[Status]:
    return [hourly for hourly in outlook.measured if hourly.hour > sent.last_active and hourly.is_known]


def _is_another_storm(sent: SentLevels, outlook: Outlook, end_level: int) -> bool:
    """Whether the storm that was sent ended, or was lost from sight, before the one that shows now."""
    measured = _since_last_active(sent, outlook)
    if not measured:
        return False
    between = [hourly for hourly in measured if hourly.hour < outlook.issue]
    earlier_storm = Status(sent.last_active, end_level)
    present_storm = Status(measured[-1].hour, end_level)
    return len(status.find_storms([earlier_storm, *between, present_storm], end_level)) > 1


def _all_clear(sent: SentLevels, outlook: Outlook, end_level: int) -> tuple[SentLevels, Change | None]:
    """The all-clear, if the calm has been measured for long enough.

    A calm forecast is not enough, because one from ageing data fades to calm by itself.
    """
    calm = status.latest_calm(_since_last_active(sent, outlook), end_level)
    if not (outlook.ahead.is_known and calm and calm.ends_a_storm):
        return sent, None
    if sent.measured >= end_level:
        title = f"{_disturbance_name(sent.measured)} over"
    elif sent.highest:
        title = f"{_disturbance_name(sent.highest)} no longer expected"
    else:
        title = "Storm watch ended"
    state = "below storm level" if end_level == STORM else "quiet"
    detail = f"Measured TEC was {state} from {times.weekday(calm.first)} to {times.weekday(calm.last)}."
    return SentLevels(), Change(MessageKind.OVER, title, detail)


def _disturbance_name(level: int) -> str:
    return LEVEL_WORDS[level] if level >= STORM else f"{LEVEL_WORDS[level]} spell"


def _with_margin(freshness: Freshness) -> Freshness:
    return replace(freshness, moment=freshness.moment + _MARGIN)


def _is_fresh(kind: Data, freshness: Freshness) -> bool:
    return freshness.tec_is_fresh if kind is Data.TEC else freshness.kp_is_fresh


def freshness_changes(stale: dict[Data, bool], freshness: Freshness) -> tuple[dict[Data, bool], list[Change]]:
    """Messages for TEC or Kp that has gone stale or is back. Data that was never fresh has not gone stale."""
    stale = dict(stale)
    gone = []
    back = []
    for kind in Data:
        if stale.get(kind):
            if _is_fresh(kind, _with_margin(freshness)):
                back.append(kind)
                stale[kind] = False
        elif _is_fresh(kind, freshness):
            stale[kind] = False
        elif kind in stale:
            gone.append(kind)
            stale[kind] = True

    found = []
    if gone:
        reasons = [freshness.explain_stale_tec() if kind is Data.TEC else freshness.explain_stale_kp() for kind in gone]
        title = f"{_listed(gone)} {'has' if len(gone) == 1 else 'have'} gone stale"
        found.append(Change(MessageKind.STALE, title, f"A storm may be missed: {' and '.join(reasons)}."))
    if back:
        found.append(Change(MessageKind.BACK, f"{_listed(back)} {'is' if len(back) == 1 else 'are'} back"))
    return stale, found


def _listed(kinds: list[Data]) -> str:
    return " and ".join(_DATA_NAMES[kind] for kind in kinds)


def blindness_changes(
    blind: dict[str, Reason], assessments: dict[str, Assessment | None]
) -> tuple[dict[str, Reason], list[Change]]:
    """Messages for the places whose alarm has gone blind or sees again. Places with the same reason share one."""
    blind = {place: reason for place, reason in blind.items() if place in assessments}
    groups: dict[tuple[MessageKind, Reason], list[str]] = {}
    for place, assessment in assessments.items():
        reason = assessment.outlook.ahead.reason if assessment else Reason.NO_FORECAST
        is_known = assessment is not None and assessment.outlook.ahead.is_known
        if place not in blind and reason and not is_known:
            blind[place] = reason
            groups.setdefault((MessageKind.BLIND, reason), []).append(place)
        elif place in blind and assessment and not reason and _with_margin(assessment.freshness).tec_is_fresh:
            former_reason = blind.pop(place)
            groups.setdefault((MessageKind.SIGHTED, former_reason), []).append(place)
    return blind, [_blindness_change(kind, reason, tuple(places)) for (kind, reason), places in groups.items()]


def _blindness_change(kind: MessageKind, reason: Reason, places: tuple[str, ...]) -> Change:
    is_about_age = reason in (Reason.OLD_DATA, Reason.EXPIRED)
    if kind is MessageKind.SIGHTED:
        title = f"TEC at {', '.join(places)} is back" if is_about_age else "The alarm works again"
        return Change(kind, title, places=places)
    title = f"TEC at {', '.join(places)} has gone stale" if is_about_age else "The alarm is blind"
    return Change(kind, title, "The storm level cannot be judged, so a storm may be missed.", places)
