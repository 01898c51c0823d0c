"""Lets scripts on the sites that the operator names read the routes (cross-origin resource sharing).

A proxy's refusal of a login has none of these headers, so a wrong login reaches the script as a network error.
"""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from starlette.requests import Request
from starlette.responses import Response

from tecforecast.core.errors import TecForecastError

ANY_SITE = "*"
_ORIGIN = re.compile(r"(?P<scheme>https?)://(?P<host>[a-z0-9_.-]+|\[[0-9a-f:]+\])(:(?P<port>[0-9]{1,5}))?/?")
_DEFAULT_PORTS = {"http": 80, "https": 443}
_PREFLIGHT = {
    "Access-Control-Allow-Methods": "GET, HEAD",
    "Access-Control-Allow-Headers": "Authorization, Cache-Control, If-None-Match",
    "Access-Control-Max-Age": "600",
}


def parse_origins(given: Iterable[str]) -> frozenset[str]:
    """Return the origins as a browser writes them. Each text may list several, with commas or blanks between."""
    words = " ".join(given).replace(",", " ").split()
    return frozenset(_origin(word) for word in words)


def _origin(text: str) -> str:
    if text == ANY_SITE:
        return text
    parts = _ORIGIN.fullmatch(text.lower())
    if parts is not None:
        default_port = _DEFAULT_PORTS[parts["scheme"]]
        port = int(parts["port"] or default_port)
        site = f"{parts['scheme']}://{parts['host']}"
        if port == default_port:
            return site
        if 1 <= port <= 65535:
            return f"{site}:{port}"
    raise TecForecastError(
        f"{text[:100]!r} cannot be an allowed origin: write it like https://intranet.example.org or "
        "http://10.0.0.5:8080, in ASCII and without a path, login or wildcard; * alone allows every site"
    )


@dataclass(frozen=True)
class CorsPolicy:
    """The origins whose scripts may read the answers. With none, browsers keep the answers from all other sites."""

    origins: Collection[str] = ()

    def add_headers(self, request: Request, response: Response) -> None:
        """Add the headers that let the request's origin read the response, if it is allowed to."""
        if not self.origins:
            return
        # Also without an Origin: a cache must not hand what it kept for an <img> to a script.
        response.headers.add_vary_header("Origin")
        origin = request.headers.get("Origin")
        if origin is not None and origin in self.origins:
            allowed = {"Access-Control-Allow-Origin": origin, "Access-Control-Allow-Credentials": "true"}
        elif ANY_SITE in self.origins:  # without credentials, or any site could use a visitor's login
            allowed = {"Access-Control-Allow-Origin": ANY_SITE}
        else:
            return
        if request.method == "OPTIONS":
            allowed |= _PREFLIGHT
        else:
            labels = [name for name in response.headers if name.startswith("x-tec-")]
            exposed = ["ETag", "Retry-After", "Content-Disposition", *labels]
            allowed["Access-Control-Expose-Headers"] = ", ".join(exposed)
        response.headers.update(allowed)
