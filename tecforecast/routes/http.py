"""From a request to its answer: parameters, the lane that it takes, and ETags."""

import asyncio
import time
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from http import HTTPMethod, HTTPStatus

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from tecforecast.archive.store import Archive
from tecforecast.core import times
from tecforecast.core.errors import TecForecastError
from tecforecast.core.freshness import AGE_STEP, USABLE_HOURS
from tecforecast.routes import answers
from tecforecast.routes.answers import Answer, refusal
from tecforecast.routes.cors import CorsPolicy
from tecforecast.routes.lanes import AlertPictureLane, Budget, Lane
from tecforecast.views import links, results
from tecforecast.views.cache import Snapshot, snapshot_to_show
from tecforecast.views.links import View

PREFIX = "api/v1"
PARAMETERS = ("issue", "site", "lat", "lon", "model", "layer", "lead")
_IGNORED = ("kiosk", "_")  # of a wall's link, and the usual way to get past a browser's cache
_PICTURES = (".png", ".pdf")
_ALERT_LINK_HOURS = 14 * 24  # as long as an alert's delivery is tried
_METHODS = "GET, HEAD, OPTIONS"
_RECHECK = 1.0  # [s] between two looks at the archive


def _parse_view(name: str, parameters: dict[str, str]) -> View:
    """Return the view with only what changes the file `name`, so that requests for the same file share it."""
    if unknown := [key for key in parameters if key not in (*PARAMETERS, *_IGNORED)]:
        raise TecForecastError(f"there is no parameter {unknown[0][:60]!r}; there are {', '.join(PARAMETERS)}")
    view = replace(links.parse_strictly(parameters), kiosk=False)
    if not name.endswith(_PICTURES):
        view = replace(view, layer=View.layer, lead=View.lead)
    return View() if name == answers.HEALTH else view


def _product(name: str) -> str:
    """Return what a file is made from. The formats of one product share their slow part."""
    if name.endswith(_PICTURES):
        return "picture"
    return name.partition(".")[0]


def _alert_issues(data: Snapshot) -> range:
    """Return the issues that a recent alert may link to. None is made once the TEC is too old to forecast from."""
    try:
        last_usable = results.data_end(data, None) // times.HOUR + USABLE_HOURS + 1
    except TecForecastError:
        return range(0)
    last = min(times.now() // times.HOUR, last_usable)
    return range(last - _ALERT_LINK_HOURS, last + 1)


class Routes:
    """The routes of one server, with their lanes. Scripts from `origins` may read the answers."""

    def __init__(self, origins: Collection[str] = ()) -> None:
        self._cors = CorsPolicy(origins)
        products = {_product(name) for name in answers.NAMES}
        self._latest_lanes = {product: Lane(Budget(share=1, burst=60), queue=64) for product in products}
        for_places = Budget(share=0.2, burst=20)
        self._place_lanes = {product: Lane(for_places, queue=64) for product in products}
        self._past_lane = Lane(Budget(share=0.1, burst=10), queue=4)
        self._alert_pictures = AlertPictureLane(Budget(share=0.1, burst=10), count=_ALERT_LINK_HOURS + 1)
        self._data: Snapshot | None = None
        self._snapshot_time = -_RECHECK
        self._snapshot_lock = asyncio.Lock()

    def mounted(self) -> list[Route]:
        """Return the routes for Starlette. The rest of /api gets 404, where Streamlit would answer with its page."""
        paths = ("/api", "/api/{rest:path}", "/{folder:path}/api/{rest:path}")
        return [Route(path, self._respond, methods=list(HTTPMethod)) for path in paths]

    def _choose_lane(self, name: str, view: View) -> Lane:
        """Neither a slow product nor a script that works through past issues or places holds up the latest files."""
        if view.issue is not None:
            return self._past_lane
        if replace(view, model=View.model) == View():
            return self._latest_lanes[_product(name)]
        return self._place_lanes[_product(name)]

    async def _snapshot(self) -> Snapshot:
        """While one request looks at the archive, the others go by the last look."""
        if self._data is None or not self._snapshot_lock.locked():
            async with self._snapshot_lock:
                if self._data is None or time.monotonic() - self._snapshot_time > _RECHECK:
                    self._data = await run_in_threadpool(lambda: snapshot_to_show(Archive()))
                    self._snapshot_time = time.monotonic()
        return self._data

    async def _answer(self, request: Request) -> Answer:
        folder, _, name = request.scope["path"].strip("/").rpartition("/")
        if folder != PREFIX or name not in answers.NAMES:
            reason = f"there is no such route; under /{PREFIX}/ there are {', '.join(answers.NAMES)}"
            return refusal(HTTPStatus.NOT_FOUND, reason)
        if request.method not in ("GET", "HEAD"):
            return refusal(HTTPStatus.METHOD_NOT_ALLOWED, "the routes are read-only", {"Allow": _METHODS})
        try:
            view = _parse_view(name, dict(request.query_params))
        except TecForecastError as error:
            return refusal(HTTPStatus.BAD_REQUEST, str(error))
        try:
            data = await self._snapshot()
        except TecForecastError as error:
            self._data = None
            return refusal(HTTPStatus.SERVICE_UNAVAILABLE, str(error))
        return await self._answer_in_lane(data, name, view)

    async def _answer_in_lane(self, data: Snapshot, name: str, view: View) -> Answer:
        work = partial(answers.answer, data, name, view)
        if view.issue is None:
            return await self._choose_lane(name, view).answer((data.stamp, times.now() // AGE_STEP, name, view), work)
        # A pinned issue is judged as at its own time, but may be superseded until it is two hours old.
        final_at = view.issue + 2
        clock = min(times.now() // times.HOUR, final_at)
        as_in_alerts = name == "briefing.png" and view == View(issue=view.issue)
        if as_in_alerts and view.issue in await run_in_threadpool(_alert_issues, data):
            picture = (view.issue, data.holdings.simulated)
            return await self._alert_pictures.answer(picture, (data.stamp, clock), clock == final_at, work)
        return await self._choose_lane(name, view).answer((data.stamp, clock, name, view), work)

    async def _respond(self, request: Request) -> Response:
        if request.method == "OPTIONS":  # a preflight passes the proxy without a login, so it must cause no work
            response = Response(None, HTTPStatus.NO_CONTENT, {"Allow": _METHODS})
        else:
            response = _response(request, await self._answer(request))
        self._cors.add_headers(request, response)
        return response


def _client_has(request: Request, etag: str) -> bool:
    client_tags = [tag.strip().removeprefix("W/") for tag in request.headers.get("If-None-Match", "").split(",")]
    return "*" in client_tags or etag.removeprefix("W/") in client_tags


def _response(request: Request, answer: Answer) -> Response:
    headers = answer.headers | {"X-Content-Type-Options": "nosniff"}
    if answer.status == HTTPStatus.OK and _client_has(request, headers["ETag"]):
        return Response(None, HTTPStatus.NOT_MODIFIED, headers)
    if answer.gzipped and "gzip" in request.headers.get("Accept-Encoding", ""):
        return Response(answer.gzipped, answer.status, headers | {"Content-Encoding": "gzip"})
    return Response(answer.body, answer.status, headers)
