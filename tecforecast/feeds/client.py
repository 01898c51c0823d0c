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
# The headers that ask whether a file has changed, each with the header of the last reply that gives its value.
_VALIDATOR_HEADERS = {"If-None-Match": "ETag", "If-Modified-Since": "Last-Modified"}


class FetchError(TecForecastError):
    """A request that brought no usable reply."""

    def __init__(
        self, message: str, status: int | None = None, rest: int = 0, transient: bool = False, unsent: bool = False
    ) -> None:
        super().__init__(message)
        self.status = status  # None if no reply came
        self.rest = rest  # [s] for which the host wants to be left alone
        self.transient = transient  # worth another attempt
        self.unsent = unsent  # no connection was made, so the host saw nothing


@dataclass(frozen=True)
class Reply:
    """A successful reply."""

    body: bytes | None  # None if it has not changed
    validators: dict[str, str]  # the headers for asking next time whether it has


def _user_agent() -> str:
    try:
        return f"tecforecast/{version('tecforecast')} (ionospheric TEC forecasts)"
    except PackageNotFoundError:  # run from a checkout that is not installed
        return "tecforecast (ionospheric TEC forecasts)"


class Client:
    """An HTTP client that pauses between requests to a host, retries, and limits a reply's size and time."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._manners = settings.manners
        self._last_request: dict[str, float] = {}
        try:
            self._http = httpx.Client(
                headers={"User-Agent": _user_agent(), "Accept-Encoding": "gzip"},
                timeout=self._manners.timeout_seconds,
                max_redirects=5,
            )
        except (ImportError, ValueError, OSError, httpx.InvalidURL) as error:
            raise TecForecastError(f"the proxy or certificate variables cannot be used: {cause(error)}") from None

    def close(self) -> None:
        """Close the open connections."""
        self._http.close()

    def get(self, url: str, validators: dict[str, str], once: bool = False, follow_redirects: bool = True) -> Reply:
        """Request a file, or raise `FetchError`.

        validators: those of the last reply, to be told if the file has not changed; empty to get it in any case.
        once: make no second attempt after a transient failure.
        follow_redirects: if False, a redirect is a failure, like any other status.
        """
        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception(lambda error: isinstance(error, FetchError) and error.transient),
            stop=tenacity.stop_after_attempt(1 if once else int(self._manners.attempts)),
            wait=tenacity.wait_exponential(self._manners.backoff_seconds),
            reraise=True,
        )
        return retrying(self._attempt, url, validators, follow_redirects)

    def _attempt(self, url: str, validators: dict[str, str], follow_redirects: bool) -> Reply:
        host = urlsplit(url).netloc
        earliest = self._last_request.get(host, 0) + self._manners.pause_seconds
        time.sleep(max(earliest - time.monotonic(), 0))
        address = self._settings.through_mirror(url)
        try:
            with self._http.stream("GET", address, headers=validators, follow_redirects=follow_redirects) as response:
                if response.status_code == httpx.codes.NOT_MODIFIED and validators:
                    return Reply(None, validators)
                _check_status(response)
                return Reply(self._read_body(response), _validators(response))
        except httpx.TimeoutException:
            raise FetchError(f"no answer within {self._manners.timeout_seconds:g} s", transient=True) from None
        except httpx.RemoteProtocolError as error:
            raise FetchError(f"the reply was cut off ({cause(error)})", httpx.codes.OK, transient=True) from None
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise FetchError(
                f"no connection ({cause(error)})", transient=True, unsent=isinstance(error, httpx.ConnectError)
            ) from None
        finally:
            self._last_request[host] = time.monotonic()

    def _read_body(self, response: httpx.Response) -> bytes:
        deadline = time.monotonic() + self._manners.deadline_seconds
        body = bytearray()
        for part in response.iter_bytes():
            body += part
            if len(body) > self._manners.max_reply_mb * MB:
                raise FetchError(f"the reply is larger than {self._manners.max_reply_mb:g} MB", httpx.codes.OK)
            if time.monotonic() > deadline:
                raise FetchError(f"the reply took longer than {self._manners.deadline_seconds:g} s")
        return bytes(body)


def _validators(response: httpx.Response) -> dict[str, str]:
    validators = {}
    for request_header, reply_header in _VALIDATOR_HEADERS.items():
        value = response.headers.get(reply_header, "")
        if value and value.isascii():
            validators[request_header] = value
    return validators


def _retry_after(header: str) -> int:
    """The seconds in a Retry-After header, which holds a number or a date; 0 if it holds neither."""
    if header.isdecimal():
        return int(header[:9])
    try:
        return max(times.to_seconds(parsedate_to_datetime(header)) - times.now(), 0)
    except ValueError:
        return 0


def _check_status(response: httpx.Response) -> None:
    status = response.status_code
    if status == httpx.codes.OK:
        return
    rest = _retry_after(response.headers.get("Retry-After", ""))
    if not rest and status == httpx.codes.TOO_MANY_REQUESTS:
        rest = _REFUSAL_REST
    message = f"HTTP {status} {httpx.codes.get_reason_phrase(status)}".strip()
    if status == httpx.codes.ACCEPTED:
        message += ", a check for robots in place of the data"
    raise FetchError(message, status, min(rest, _LONGEST_REST), transient=status >= 500 and not rest)
