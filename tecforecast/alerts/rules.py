"""Which changes are worth a message. Each rule notes what it has told, so that nothing is told twice."""

from dataclasses import dataclass, replace

import numpy as np

from tecforecast import freshness
from tecforecast.alerts.message import Kind
from tecforecast.freshness import Freshness
from tecforecast.products.verdict import Verdict
from tecforecast.scales import LEVEL_WORDS, STORM
from tecforecast.times import HOUR, Hour

CALM_HOURS = 12  # of measured TEC below the chosen level end an alert: a night often hides a storm
_FORGOTTEN_AFTER = 48  # [h] without a known level, after which a storm counts as a new one
_MARGIN = 4 * HOUR  # that data must have in hand to be back; more than a step of Kp, so that a late feed cannot flap


@dataclass(frozen=True)
class Change:
    kind: Kind
    title: str
    detail: str = ""


@dataclass
class Told:
    """Of one place, since its last all-clear."""

    now: int = 0  # the highest level that was told as under way
    worst: int = 0  # and as under way or expected
    calm_since: Hour | None = None
    judged: Hour = 0  # when a level was last known


def of_levels(told: Told, verdict: Verdict, chosen: int) -> Change | None:
    now, ahead, issue = verdict.outlook.now.level, verdict.outlook.ahead.level, verdict.account.issue
    if (now is None and ahead is None) or issue < told.judged:
        return None
    worst, forgotten, told.judged = max(now or 0, ahead or 0), issue - told.judged > _FORGOTTEN_AFTER, issue
    if worst < chosen:
        return _all_clear(told, verdict) if told.worst and ahead is not None else None
    if forgotten:
        told.now = told.worst = 0
    present, news, told.calm_since = now if now and now >= chosen else 0, [], None
    if present > told.now:
        news.append(f"{LEVEL_WORDS[present]} {'under way' if present >= STORM else 'now'}")
    if worst > max(told.worst, present):
        news.append(f"{LEVEL_WORDS[worst]} expected")
    told.now, told.worst = max(told.now, present), max(told.worst, worst)
    return Change(Kind.RISE, ", ".join(news).capitalize()) if news else None


def _all_clear(told: Told, verdict: Verdict) -> Change | None:
    """The calm must have been measured. A forecast from ageing data fades to calm by itself."""
    account = verdict.account
    if told.calm_since is None:
        told.calm_since = account.issue
    measured_to = account.issue - np.nanquantile(account.ages, freshness.WHOLE, method="higher")
    if measured_to < told.calm_since + CALM_HOURS:
        return None
    what = LEVEL_WORDS[told.now or told.worst] + " spell" * ((told.now or told.worst) < STORM)
    title = f"{what} over" if told.now else f"{what} no longer expected"
    told.now, told.worst, told.calm_since = 0, 0, None
    return Change(Kind.OVER, title, f"The level has stayed below that of the alert for {CALM_HOURS} hours.")


def of_data(stale: dict[str, bool], account: Freshness, names: dict[str, str]) -> list[Change]:
    """`stale` is what was told of each kind of data that has ever been fresh. `names` are those for "TEC" and "Kp"."""
    doubts, soon = account.doubts(), replace(account, moment=account.moment + _MARGIN).doubts()
    gone = [kind for kind, name in names.items() if doubts[kind] and stale.get(name) is False]
    back = [name for kind, name in names.items() if not soon[kind] and stale.get(name)]
    stale |= {name: False for kind, name in names.items() if name in back or not (doubts[kind] or name in stale)}
    stale |= {names[kind]: True for kind in gone}
    reasons = " and ".join(doubts[kind] for kind in gone)
    changes = [
        Change(
            Kind.STALE,
            f"{' and '.join(names[kind] for kind in gone)} {'have' if gone[1:] else 'has'} gone stale",
            f"A storm may be missed: {reasons}.",
        ),
        Change(Kind.BACK, f"{' and '.join(back)} {'are' if back[1:] else 'is'} back"),
    ]
    return [change for change, applies in zip(changes, (gone, back), strict=True) if applies]
