"""What each route sends."""

import gzip
import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from http import HTTPStatus

from tecforecast import storms
from tecforecast.alerts import overview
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
from tecforecast.monitoring.server_paths import without_paths
from tecforecast.views import links, results
from tecforecast.views.cache import Snapshot
from tecforecast.views.links import View

HEALTH = "health"
_TEXT = "text/plain; charset=utf-8"
_MEDIA_TYPES = {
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
    """An HTTP response, in a form that can be cached."""

    status: int
    body: bytes
    headers: dict[str, str] = field(default_factory=dict)
    gzipped: bytes = b""  # the body in gzip, made once for all who ask


def refusal(status: int, reason: str, headers: dict[str, str] | None = None) -> Answer:
    """Return an error as one line of plain text, without the server's paths."""
    body = f"{without_paths(sentence(reason))}\n".encode()
    return Answer(status, body, {"Content-Type": _TEXT, "Cache-Control": "no-store", **(headers or {})})


def _file_answer(body: bytes, file_type: str, labels: dict[str, str], status: int = HTTPStatus.OK) -> Answer:
    headers = {name: text.encode("unicode_escape").decode()[:_LONGEST_LABEL] for name, text in labels.items() if text}
    headers |= {"Content-Type": _MEDIA_TYPES[file_type], "Cache-Control": "no-cache", "Vary": "Accept-Encoding"}
    headers["ETag"] = f'W/"{hashlib.sha256(body).hexdigest()[:32]}"'
    if file_type == "png":  # already compressed
        return Answer(status, body, headers)
    return Answer(status, body, headers, gzip.compress(body, 4, mtime=0))


def _labels(data_label: str, freshness: Freshness) -> dict[str, str]:
    return {
        "X-Tec-Data": data_label,
        "X-Tec-Issue": times.iso(freshness.issue),
        "X-Tec-Age": "; ".join(fact for fact, _ in freshness.facts()),
        "X-Tec-Warning": " ".join(freshness.warnings()),
    }


@dataclass(frozen=True)
class _FileRequest:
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

    def answer(self, body: bytes, stem: str, data_label: str, freshness: Freshness) -> Answer:
        name = {"Content-Disposition": f'inline; filename="{stem}.{self.file_type}"'}
        return _file_answer(body, self.file_type, _labels(data_label, freshness) | name)

    def stem(self, product: str) -> str:
        return file_stem(product, self.place, self.issue, self.data.holdings.simulated)


def _forecast(request: _FileRequest) -> Answer:
    forecast = results.forecast(request.data, request.place, request.issue, request.view.model)
    freshness = request.freshness_of(forecast)
    body = writers.encoded(datasets.from_forecast(forecast, freshness), request.file_type)
    return request.answer(body, forecast_stem(forecast), forecast.provenance.data, freshness)


def _median(request: _FileRequest) -> Answer:
    median = results.median_forecast(request.data, request.issue, request.place)
    freshness = request.freshness_of()
    body = writers.encoded(datasets.from_median(median, freshness), request.file_type)
    return request.answer(body, request.stem("median"), median.provenance.data, freshness)


def _briefing(request: _FileRequest) -> Answer:
    view = request.view
    briefing = results.briefing(request.data, request.issue, view.model, request.following)
    at_place = None
    if request.place:
        at_place = results.assessment(request.data, request.place, request.issue, request.following)
    body = briefing_files.encode(briefing, request.file_type, view.layer, view.lead, at_place)
    return request.answer(
        body, forecast_stem(briefing.forecast, "briefing"), briefing.forecast.provenance.data, briefing.freshness
    )


def _events(request: _FileRequest) -> Answer:
    course = results.storm_course(request.data, request.place)
    holdings = request.data.holdings
    first, last = holdings.hours_with_tec(request.place, None, request.view.issue)
    table = storms.listed_events(course, holdings, request.place, first, last)
    return request.answer(
        table_file.write(table, request.file_type), request.stem("events"), table.attrs["data"], request.freshness_of()
    )


FILES: dict[str, tuple[Callable[[_FileRequest], Answer], tuple[str, ...]]] = {
    "forecast": (_forecast, ("csv", "json", "nc", "inx")),
    "median": (_median, ("csv", "json", "nc")),
    "briefing": (_briefing, ("json", "txt", "png", "pdf")),
    "events": (_events, ("csv", "json")),
}
NAMES = (*(f"{product}.{file_type}" for product, (_, file_types) in FILES.items() for file_type in file_types), HEALTH)


def _health(data: Snapshot) -> Answer:
    """Return the health report. Broken alerts show in it but leave its status alone: the forecast is still served."""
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
        checked = health.check(data.holdings, times.now() // 60 * 60, assessment_at)
        complaints = checked.complaints
        facts = [fact for fact, _ in checked.data.facts()]
        damage = list(checked.data.faults)
        if checked.assessment:
            assessment = checked.assessment.as_dict()
            levels = {name: assessment[name] for name in levels}
    alerts = overview.check(data.holdings if isinstance(data.holdings, Archive) else Archive(), assessment_at)
    state = {
        "status": "stale" if complaints else "fresh",
        "reason": without_paths(" ".join(complaints)),
        "facts": facts,
        "damage": list(map(without_paths, damage)),
        "format_version": 1,
        **levels,
        "alerts": {"status": alerts.status, "faults": list(map(without_paths, alerts.faults))},
    }
    labels = {"X-Tec-Data": "SIMULATED" if data.holdings.simulated else "", "X-Tec-Age": "; ".join(facts)}
    body = json.dumps(state, indent=1).encode() + b"\n"
    return _file_answer(body, "json", labels, HTTPStatus.SERVICE_UNAVAILABLE if complaints else HTTPStatus.OK)


def answer(data: Snapshot, name: str, view: View) -> Answer:
    """Compute the answer of the route `name`, which is one of NAMES. An error becomes a refusal."""
    product, _, file_type = name.partition(".")
    try:
        place = links.find_place(view, data.holdings)
    except TecForecastError as error:
        return refusal(HTTPStatus.BAD_REQUEST, str(error)[:600])
    if place and file_type == "inx":
        return refusal(HTTPStatus.BAD_REQUEST, "IONEX holds the whole grid; for a place use .csv, .json or .nc")
    try:
        if name == HEALTH:
            return _health(data)
        issue = view.issue
        if issue is None:
            issue = results.latest_issue(data, None if product == "briefing" else place)
        make_answer, _ = FILES[product]
        return make_answer(_FileRequest(data, view, place, issue, file_type))
    except TecForecastError as error:
        names_place_or_issue = place is not None or view.issue is not None
        if isinstance(error, NotEnoughData) and names_place_or_issue:
            return refusal(HTTPStatus.NOT_FOUND, str(error))
        return refusal(HTTPStatus.SERVICE_UNAVAILABLE, str(error))
