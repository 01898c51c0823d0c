"""What each route sends."""

import gzip
import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from http import HTTPStatus

from tecforecast import storms
from tecforecast.alerts import report
from tecforecast.archive.store import Archive
from tecforecast.core import times
from tecforecast.core.errors import NotEnoughData, TecForecastError, sentence
from tecforecast.core.freshness import Freshness
from tecforecast.core.result import Forecast
from tecforecast.core.sites import Place
from tecforecast.core.status import Reason
from tecforecast.core.times import Hour
from tecforecast.exports import briefing_files, datasets
from tecforecast.exports.file_names import file_stem, forecast_stem
from tecforecast.io import writers
from tecforecast.io.writers import table_file
from tecforecast.monitoring import health
from tecforecast.views import results
from tecforecast.views.cache import Snapshot
from tecforecast.views.links import View

HEALTH = "health"
_TEXT = "text/plain; charset=utf-8"
_MEDIA = {
    "csv": "text/csv; charset=utf-8",
    "json": "application/json",
    "nc": "application/x-netcdf",
    "inx": _TEXT,
    "txt": _TEXT,
    "png": "image/png",
    "pdf": "application/pdf",
}
_LONGEST_LABEL = 1000  # a proxy refuses long headers


@dataclass(frozen=True)
class Answer:
    status: int
    body: bytes
    headers: dict[str, str] = field(default_factory=dict)
    packed: bytes = b""  # the body in gzip, made once for all who ask


def refusal(status: int, reason: str, headers: dict[str, str] | None = None) -> Answer:
    body = f"{sentence(reason)}\n".encode()
    return Answer(status, body, {"Content-Type": _TEXT, "Cache-Control": "no-store", **(headers or {})})


def _file(body: bytes, file_type: str, labels: dict[str, str], status: int = HTTPStatus.OK) -> Answer:
    headers = {name: text.encode("unicode_escape").decode()[:_LONGEST_LABEL] for name, text in labels.items() if text}
    headers |= {"Content-Type": _MEDIA[file_type], "Cache-Control": "no-cache", "Vary": "Accept-Encoding"}
    headers["ETag"] = f'W/"{hashlib.sha256(body).hexdigest()[:32]}"'
    return Answer(status, body, headers, b"" if file_type == "png" else gzip.compress(body, 4, mtime=0))


def _labels(data: str, freshness: Freshness) -> dict[str, str]:
    return {
        "X-Tec-Data": data,
        "X-Tec-Issue": times.iso(freshness.issue),
        "X-Tec-Age": "; ".join(fact for fact, _ in freshness.facts()),
        "X-Tec-Warning": " ".join(freshness.warnings()),
    }


@dataclass(frozen=True)
class _Asked:
    data: Snapshot
    view: View
    place: Place | None
    issue: Hour
    file_type: str

    @property
    def following(self) -> bool:
        return self.view.issue is None

    def freshness_of(self, forecast: Forecast | None = None) -> Freshness:
        return results.freshness_of(self.data, self.place, self.issue, self.following, forecast)

    def answer(self, body: bytes, stem: str, data: str, freshness: Freshness) -> Answer:
        name = {"Content-Disposition": f'inline; filename="{stem}.{self.file_type}"'}
        return _file(body, self.file_type, _labels(data, freshness) | name)

    def stem(self, what: str) -> str:
        return file_stem(what, self.place, self.issue, self.data.holdings.simulated)


def _forecast(asked: _Asked) -> Answer:
    forecast = results.forecast(asked.data, asked.place, asked.issue, asked.view.model)
    freshness = asked.freshness_of(forecast)
    body = writers.encoded(datasets.of_forecast(forecast, freshness), asked.file_type)
    return asked.answer(body, forecast_stem(forecast), forecast.provenance.data, freshness)


def _median(asked: _Asked) -> Answer:
    median, freshness = results.median_outlook(asked.data, asked.issue, asked.place), asked.freshness_of()
    body = writers.encoded(datasets.of_median(median, freshness), asked.file_type)
    return asked.answer(body, asked.stem("median"), median.provenance.data, freshness)


def _briefing(asked: _Asked) -> Answer:
    view = asked.view
    brief = results.briefing(asked.data, asked.issue, view.model, asked.following)
    here = asked.place and results.assessment(asked.data, asked.place, asked.issue, asked.following)
    body = briefing_files.encode(brief, asked.file_type, view.layer, view.lead, here or None)
    return asked.answer(
        body, forecast_stem(brief.forecast, "briefing"), brief.forecast.provenance.data, brief.freshness
    )


def _events(asked: _Asked) -> Answer:
    course, holdings = results.storm_course(asked.data, asked.place), asked.data.holdings
    first, last = holdings.hours_with_tec(asked.place, None, asked.view.issue)
    table = storms.listed_events(course, holdings, asked.place, first, last)
    return asked.answer(
        table_file.write(table, asked.file_type), asked.stem("events"), table.attrs["data"], asked.freshness_of()
    )


FILES: dict[str, tuple[Callable[[_Asked], Answer], tuple[str, ...]]] = {
    "forecast": (_forecast, ("csv", "json", "nc", "inx")),
    "median": (_median, ("csv", "json", "nc")),
    "briefing": (_briefing, ("json", "txt", "png", "pdf")),
    "events": (_events, ("csv", "json")),
}
NAMES = (*(f"{what}.{file_type}" for what, (_, file_types) in FILES.items() for file_type in file_types), HEALTH)


def _health(data: Snapshot) -> Answer:
    """Broken alerts show in the JSON, but leave the status alone: the forecast can still be served."""
    assessment_at = partial(results.latest_assessment, data)
    complaints = ["The archive holds no TEC, so every result is SIMULATED."]
    facts = []
    damage = []
    levels = {
        "level_now": None,
        "level_ahead": None,
        "reason_now": Reason.NO_FORECAST,
        "reason_ahead": Reason.NO_FORECAST,
    }
    if not data.holdings.simulated:
        found = health.check(data.holdings, times.now() // 60 * 60, assessment_at)
        complaints = found.complaints
        facts = [fact for fact, _ in found.data.facts()]
        damage = list(found.data.faults)
        if found.assessment:
            said = found.assessment.as_dict()
            levels = {name: said[name] for name in levels}
    alerts = report.check(data.holdings if isinstance(data.holdings, Archive) else Archive(), assessment_at)
    state = {
        "status": "stale" if complaints else "fresh",
        "reason": " ".join(complaints),
        "facts": facts,
        "damage": damage,
        "format_version": 1,
        **levels,
        "alerts": {"status": alerts.status, "faults": alerts.faults},
    }
    labels = {"X-Tec-Data": "SIMULATED" if data.holdings.simulated else "", "X-Tec-Age": "; ".join(facts)}
    body = json.dumps(state, indent=1).encode() + b"\n"
    return _file(body, "json", labels, HTTPStatus.SERVICE_UNAVAILABLE if complaints else HTTPStatus.OK)


def answer(data: Snapshot, name: str, view: View) -> Answer:
    """`name` is one of NAMES."""
    what, _, file_type = name.partition(".")
    try:
        place = data.holdings.place(view.site, *((None, None) if view.site else (view.lat, view.lon)))
    except TecForecastError as error:
        return refusal(HTTPStatus.BAD_REQUEST, str(error)[:600])
    if place and file_type == "inx":
        return refusal(HTTPStatus.BAD_REQUEST, "IONEX holds the whole grid; for a place use .csv, .json or .nc")
    try:
        if name == HEALTH:
            return _health(data)
        issue = view.issue
        if issue is None:
            issue = results.latest_issue(data, None if what == "briefing" else place)
        return FILES[what][0](_Asked(data, view, place, issue, file_type))
    except TecForecastError as error:
        theirs = isinstance(error, NotEnoughData) and (place or view.issue is not None)
        return refusal(HTTPStatus.NOT_FOUND if theirs else HTTPStatus.SERVICE_UNAVAILABLE, str(error))
