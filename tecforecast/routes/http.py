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
from tecforecast.views import links, results, warmup
from tecforecast.views.cache import Snapshot
from tecforecast.views.links import View

PREFIX = "api/v1"
PARAMETERS = ("issue", "site", "lat", "lon", "model", "layer", "lead")
_IGNORED = ("kiosk", "_")  # of a wall's link, and the usual way to get past a browser's cache
_PICTURES = (".png", ".pdf")
_ALERT_LINK_HOURS = 14 * 24  # as long as an alert's delivery is tried
_METHODS = "GET, HEAD, OPTIONS"
_RECHECK = 1.0  # [s] between two looks at the archive


def _view(name: str, given: dict[str, str]) -> View:
    """Only what changes this file is kept, so that requests for the same file share it."""
    if unknown := [key for key in given if key not in (*PARAMETERS, *_IGNORED)]:
        raise TecForecastError(f"there is no parameter {unknown[0][:60]!r}; there are {', '.join(PARAMETERS)}")
    view = replace(links.checked(given), kiosk=False)
    if not name.endswith(_PICTURES):
        view = replace(view, layer=View.layer, lead=View.lead)
    return View() if name == answers.HEALTH else view


def _product(name: str) -> str:
    """What a file is made from. The formats of one product share their slow part."""
    if name.endswith(_PICTURES):
        return "picture"
    return name.partition(".")[0]


def _alert_issues(data: Snapshot) -> range:
    """The issues that a recent alert may link to. None is made once the TEC is too old to forecast from."""
    try:
        last_usable = results.data_end(data, None) // times.HOUR + USABLE_HOURS + 1
    except TecForecastError:
        return range(0)
    last = min(times.now() // times.HOUR, last_usable)
    return range(last - _ALERT_LINK_HOURS, last + 1)


class Routes:
    def __init__(self, origins: Collection[str] = ()) -> None:
        """Scripts from `origins` may read the answers."""
        self._cors = CorsPolicy(origins)
        products = {_product(name) for name in answers.NAMES}
        self._latest = {product: Lane(Budget(share=1, burst=60), queue=64) for product in products}
        for_places = Budget(share=0.2, burst=20)
        self._places = {product: Lane(for_places, queue=64) for product in products}
        self._past = Lane(Budget(share=0.1, burst=10), queue=4)
        self._alert_pictures = AlertPictureLane(Budget(share=0.1, burst=10), count=_ALERT_LINK_HOURS + 1)
        self._data: Snapshot | None = None
        self._looked = -_RECHECK
        self._looking = asyncio.Lock()

    def mounted(self) -> list[Route]:
        """The routes, and 404 for the rest of /api, where Streamlit would answer 200 with its page."""
        paths = ("/api", "/api/{rest:path}", "/{folder:path}/api/{rest:path}")
        return [Route(path, self._respond, methods=list(HTTPMethod)) for path in paths]

    def _lane(self, name: str, view: View) -> Lane:
        """Neither a slow product nor a script that works through past issues or places holds up the latest files."""
        if view.issue is not None:
            return self._past
        if replace(view, model=View.model) == View():
            return self._latest[_product(name)]
        return self._places[_product(name)]

    async def _snapshot(self) -> Snapshot:
        """While one request looks at the archive, the others go by the last look."""
        if self._data is None or not self._looking.locked():
            async with self._looking:
                if self._data is None or time.monotonic() - self._looked > _RECHECK:
                    self._data = await run_in_threadpool(lambda: warmup.snapshot(Archive()))
                    self._looked = time.monotonic()
        return self._data

    async def _answer(self, request: Request) -> Answer:
        folder, _, name = request.scope["path"].strip("/").rpartition("/")
        if folder != PREFIX or name not in answers.NAMES:
            reason = f"there is no such route; under /{PREFIX}/ there are {', '.join(answers.NAMES)}"
            return refusal(HTTPStatus.NOT_FOUND, reason)
        if request.method not in ("GET", "HEAD"):
            return refusal(HTTPStatus.METHOD_NOT_ALLOWED, "the routes are read-only", {"Allow": _METHODS})
        try:
            view = _view(name, dict(request.query_params))
        except TecForecastError as error:
            return refusal(HTTPStatus.BAD_REQUEST, str(error))
        try:
            data = await self._snapshot()
        except TecForecastError as error:
            self._data = None
            return refusal(HTTPStatus.SERVICE_UNAVAILABLE, str(error))
        work = partial(answers.answer, data, name, view)
        if view.issue is None:
            return await self._lane(name, view).answer((data.stamp, times.now() // AGE_STEP, name, view), work)
        # A pinned issue is judged as at its own time, but may be superseded until it is two hours old.
        final_at = view.issue + 2
        clock = min(times.now() // times.HOUR, final_at)
        as_in_alerts = name == "briefing.png" and view == View(issue=view.issue)
        if as_in_alerts and view.issue in await run_in_threadpool(_alert_issues, data):
            picture = (view.issue, data.holdings.simulated)
            return await self._alert_pictures.answer(picture, (data.stamp, clock), clock == final_at, work)
        return await self._lane(name, view).answer((data.stamp, clock, name, view), work)

    async def _respond(self, request: Request) -> Response:
        if request.method == "OPTIONS":  # a preflight passes the proxy without a login, so it must cause no work
            response = Response(None, HTTPStatus.NO_CONTENT, {"Allow": _METHODS})
        else:
            response = _response(request, await self._answer(request))
        self._cors.add_headers(request, response)
        return response


def _response(request: Request, found: Answer) -> Response:
    headers = found.headers | {"X-Content-Type-Options": "nosniff"}
    held = [tag.strip().removeprefix("W/") for tag in request.headers.get("If-None-Match", "").split(",")]
    if found.status == HTTPStatus.OK and {"*", headers["ETag"].removeprefix("W/")} & set(held):
        return Response(None, HTTPStatus.NOT_MODIFIED, headers)
    if found.packed and "gzip" in request.headers.get("Accept-Encoding", ""):
        return Response(found.packed, found.status, headers | {"Content-Encoding": "gzip"})
    return Response(found.body, found.status, headers)
