"""Errors whose text is written for the user."""


class TecForecastError(Exception):
    """An error that the user can mend. Its message says what is wrong."""


class InputError(TecForecastError):
    """A file that cannot be read, or cannot be read without guessing."""


class UnclearTime(InputError):
    """A table's time is in no known form, or can be read in two ways."""


class NotEnoughData(TecForecastError):
    """The observations known at the issue time do not support a forecast."""


class OutsideRegion(NotEnoughData):
    """The place is too far from the stations that the maps are made from."""


def cause(error: BaseException) -> str:
    """An error's text without Python's decoration, such as "[Errno 28]"."""
    system_text = getattr(error, "strerror", None)
    if system_text:
        return system_text
    return str(error) or type(error).__name__


def sentence(message: str) -> str:
    """The message with a capital letter and one full stop."""
    return f"{message[:1].upper()}{message[1:].rstrip('.')}."
