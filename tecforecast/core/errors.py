"""Errors whose text is written for the user."""


class TecForecastError(Exception):
    """Something the user can mend; the message says what."""


class InputError(TecForecastError):
    """A file that cannot be read, or cannot be read without guessing."""


class NotEnoughData(TecForecastError):
    """The observations known at the issue time do not support a forecast."""


class OutsideRegion(NotEnoughData):
    """The place is too far from the stations that the maps are made from."""


def cause(error: BaseException) -> str:
    """An error's text without Python's decoration, such as "[Errno 28]"."""
    return getattr(error, "strerror", None) or str(error) or type(error).__name__


def sentence(message: str) -> str:
    return f"{message[:1].upper()}{message[1:].rstrip('.')}."
