"""From a request to its answer: parameters, the cache, the lane that new work takes, and ETags."""

import asyncio
import time
from collections.abc import Collection, Hashable
from dataclasses import replace
from functools import partial
from http import HTTPMethod, HTTPStatus

from cachetools import LRUCache
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from tecforecast.archive.store import Archive
from tecforecast.core import times
from tecforecast.core.errors import TecForecastError
from tecforecast.core.freshness import AGE_STEP
from tecforecast.routes import answers
from tecforecast.routes.answers import Answer, refusal
from tecforecast.routes.cors import CorsPolicy
from tecforecast.routes.lanes import Lane
from tecforecast.views import links
from tecforecast.views.cache import Snapshot, snapshot_to_show
from tecforecast.views.links import View

PREFIX = "api/v1"
PARAMETERS = ("issue", "site", "lat", "lon", "model", "layer", "lead")
_IGNORED = ("kiosk", "_")  # of a wall's link, and the usual way to get past a browser's cache
_PICTURES = (".png", ".pdf")
_ALERT_LINK_HOURS = 14 * 24  # as long as an alert's delivery is tried
_CACHE_BYTES = 128_000_000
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


def _is_in_an_alert(name: str, view: View) -> bool:
    """Return whether a recent alert may link to this file."""
    if name != "briefing.png" or view.issue is None or view != View(issue=view.issue):
        return False
    return 0 <= times.now() // times.HOUR - view.issue <= _ALERT_LINK_HOURS


def _cache_key(data: Snapshot, name: str, view: View) -> Hashable:
    """Return all that an answer depends on, which includes the clock."""
    if view.issue is None:
        return data.stamp, times.now() // AGE_STEP, name, view
    # A pinned issue is judged as at its own time, but may be superseded until it is two hours old.
    clock = min(times.now() // times.HOUR, view.issue + 2)
    return data.stamp, clock, name, view


def _cached_bytes(answer: Answer) -> int:
    headers_and_key = 2000
    return headers_and_key + len(answer.body) + len(answer.gzipped)


class Routes:
    """The routes of one server, with their lanes. Scripts from `origins` may read the answers."""

    def __init__(self, origins: Collection[str] = ()) -> None:
        self._cors = CorsPolicy(origins)
        self._cache = LRUCache[Hashable, Answer](_CACHE_BYTES, _cached_bytes)
        # The latest files and the alerts' pictures are few, so they need no ration. Places and past issues are endless.
        self._latest_lanes = {name: Lane(rest=0, queue=64) for name in answers.NAMES}
        self._alert_lane = Lane(rest=0, queue=_ALERT_LINK_HOURS)
        self._place_lane = Lane(rest=5, queue=64)
        self._past_lane = Lane(rest=10, queue=4)
        self._data: Snapshot | None = None
        self._snapshot_time = -_RECHECK
        self._snapshot_lock = asyncio.Lock()

    def mounted(self) -> list[Route]:
        """Return the routes for Starlette. The rest of /api gets 404, where Streamlit would answer with its page."""
        paths = ("/api", "/api/{rest:path}", "/{folder:path}/api/{rest:path}")
        return [Route(path, self._respond, methods=list(HTTPMethod)) for path in paths]

    def _choose_lane(self, name: str, view: View) -> Lane:
        """Neither a slow file nor a script that works through past issues or places holds up the latest files."""
        if _is_in_an_alert(name, view):
            return self._alert_lane
        if view.issue is not None:
            return self._past_lane
        if view == View(model=view.model):
            return self._latest_lanes[name]
        return self._place_lane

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
        return await self._cached_or_new(data, name, view)

    async def _cached_or_new(self, data: Snapshot, name: str, view: View) -> Answer:
        key = _cache_key(data, name, view)
        if key in self._cache:
            return self._cache[key]
        answer = await self._choose_lane(name, view).answer(key, partial(answers.answer, data, name, view))
        if answer.status != HTTPStatus.TOO_MANY_REQUESTS:
            self._cache[key] = answer
        return answer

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
