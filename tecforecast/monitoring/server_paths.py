"""Takes the server's paths out of messages that viewers see. The command line and the log keep them."""

import os
import re

from tecforecast.archive.store import archive_folder

_STARTS_WORD = r"""(?<![^\s'"“(\[=])"""  # so neither the path of a URL nor "./run" is taken for one
_ENDS_NAME = r"(?![\w-]|\.\w)"
_SEPARATOR = r"[/\\]+"  # Python doubles a backslash when it quotes a path
_NAME = r"""[^\s/\\'"”)]+"""
# The routes' own addresses begin with /api/.
_FOLDERS = re.compile(rf"{_STARTS_WORD}(?!/api/)(?:/|[A-Za-z]:{_SEPARATOR})(?:{_NAME}{_SEPARATOR})+")


def without_paths(message: str) -> str:
    """Return the message with the archive's files named from its folder, and any other file by its name alone."""
    if "/" not in message and "\\" not in message:
        return message
    archive = _folder_pattern(str(archive_folder()))
    message = re.sub(rf"{archive}{_SEPARATOR}", "", message)
    message = re.sub(rf"(?<=folder ){archive}{_ENDS_NAME}", "that the server was given", message)
    message = re.sub(rf"^{archive}{_ENDS_NAME}", "The archive's folder", message)
    message = re.sub(rf"{archive}{_ENDS_NAME}", "the archive's folder", message)
    # A user's name may have a blank in it, at which _FOLDERS would stop.
    home = _folder_pattern(os.path.expanduser("~"))  # noqa: PTH111 (Path.home() raises where there is none)
    message = re.sub(rf"{home}{_ENDS_NAME}", "/home/~", message)  # of which _FOLDERS leaves "~" at most
    return _FOLDERS.sub("", message)


def _folder_pattern(folder: str) -> str:
    names = re.split(_SEPARATOR, folder)
    if not any(names):  # the root, which some containers give as the home
        return "(?!)"
    return _STARTS_WORD + _SEPARATOR.join(map(re.escape, names))
