"""Asks for one address, politely and within bounds. TLS is verified and the proxy variables are honoured."""

import time
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from importlib.metadata import PackageNotFoundError, version
from urllib.parse import urlsplit

import httpx
import tenacity

from tecforecast.core import times
from tecforecast.core.errors import TecForecastError, cause
from tecforecast.feeds.settings import Settings
from tecforecast.io.limits import MB

_REFUSAL_REST = 1800  # [s] after a 429 that names no time
_LONGEST_REST = 24 * 3600


class FetchError(TecForecastError):
    def __init__(
        self, message: str, status: int | None = None, rest: int = 0, passing: bool = False, unsent: bool = False
    ) -> None:
        super().__init__(message)
        self.status = status  # None if no reply came
        self.rest = rest  # [s] for which the host wants to be left alone
        self.passing = passing  # worth another attempt
        self.unsent = unsent  # no connection was made, so the host saw nothing


@dataclass(frozen=True)
class Reply:
    body: bytes | None  # None if it has not changed
    validators: dict[str, str]  # the headers for asking next time whether it has


def _user_agent() -> str:
    try:
        return f"tecforecast/{version('tecforecast')} (ionospheric TEC forecasts)"
    except PackageNotFoundError:  # run from a checkout that is not installed
        return "tecforecast (ionospheric TEC forecasts)"


class Client:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._manners = settings, settings.manners
        self._last_request: dict[str, float] = {}
        try:
            self._http = httpx.Client(
                headers={"User-Agent": _user_agent(), "Accept-Encoding": "gzip"},
                timeout=self._manners.timeout_seconds,
                follow_redirects=True,
                max_redirects=5,
            )
        except (ImportError, ValueError, OSError, httpx.InvalidURL) as error:
            raise TecForecastError(f"the proxy or certificate variables cannot be used: {cause(error)}") from None

    def close(self) -> None:
        self._http.close()

    def get(self, url: str, validators: dict[str, str], once: bool = False) -> Reply:
        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception(lambda error: isinstance(error, FetchError) and error.passing),
            stop=tenacity.stop_after_attempt(1 if once else int(self._manners.attempts)),
            wait=tenacity.wait_exponential(self._manners.backoff_seconds),
            reraise=True,
        )
        return retrying(self._attempt, url, validators)

    def _attempt(self, url: str, validators: dict[str, str]) -> Reply:
        host = urlsplit(url).netloc
        time.sleep(max(self._last_request.get(host, 0) + self._manners.pause_seconds - time.monotonic(), 0))
        try:
            with self._http.stream("GET", self._settings.routed(url), headers=validators) as response:
                if response.status_code == httpx.codes.NOT_MODIFIED and validators:
                    return Reply(None, validators)
                _check_status(response)
                echoed = {"If-None-Match": "ETag", "If-Modified-Since": "Last-Modified"}
                found = {ask: response.headers.get(told, "") for ask, told in echoed.items()}
                return Reply(
                    self._body(response), {ask: told for ask, told in found.items() if told and told.isascii()}
                )
        except httpx.TimeoutException:
            raise FetchError(f"no answer within {self._manners.timeout_seconds:g} s", passing=True) from None
        except httpx.RemoteProtocolError as error:
            raise FetchError(f"the reply was cut off ({cause(error)})", httpx.codes.OK, passing=True) from None
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise FetchError(
                f"no connection ({cause(error)})", passing=True, unsent=isinstance(error, httpx.ConnectError)
            ) from None
        finally:
            self._last_request[host] = time.monotonic()

    def _body(self, response: httpx.Response) -> bytes:
        deadline, body = time.monotonic() + self._manners.deadline_seconds, bytearray()
        for part in response.iter_bytes():
            body += part
            if len(body) > self._manners.max_reply_mb * MB:
                raise FetchError(f"the reply is larger than {self._manners.max_reply_mb:g} MB", httpx.codes.OK)
            if time.monotonic() > deadline:
                raise FetchError(f"the reply took longer than {self._manners.deadline_seconds:g} s")
        return bytes(body)


def _retry_after(header: str) -> int:
    """[s], from a number of them or from a date; 0 if it is neither."""
    if header.isdecimal():
        return int(header[:9])
    try:
        return max(times.to_seconds(parsedate_to_datetime(header)) - times.now(), 0)
    except ValueError:
        return 0


def _check_status(response: httpx.Response) -> None:
    status = response.status_code
    if status != httpx.codes.OK:
        rest = _retry_after(response.headers.get("Retry-After", ""))
        rest = rest or _REFUSAL_REST * (status == httpx.codes.TOO_MANY_REQUESTS)
        message = f"HTTP {status} {httpx.codes.get_reason_phrase(status)}".strip()
        if status == httpx.codes.ACCEPTED:
            message += ", a check for robots in place of the data"
        raise FetchError(message, status, min(rest, _LONGEST_REST), passing=status >= 500 and not rest)
