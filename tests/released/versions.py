"""The pinned releases: version_1/ is of commit 2148720, version_2/ of fd9e041, and version_3/ of 8bc179a."""

import json
import os
import shutil
from pathlib import Path

from tests.released.invented_network import FILE_TIME

VERSION_1 = Path(__file__).parent / "version_1"
VERSION_2 = Path(__file__).parent / "version_2"
VERSION_3 = Path(__file__).parent / "version_3"


def pinned(version, section):
    """One section of a release's interface.json."""
    return json.loads((version / "interface.json").read_text(encoding="utf-8"))[section]


def copy_archive(version, folder):
    """Copies a release's archive, without alerts.toml: a test that wants alerts must first give them receivers."""
    shutil.copytree(version / "archive", folder, ignore=shutil.ignore_patterns("alerts.toml"), dirs_exist_ok=True)
    for path in folder.glob("stations/*/*.nc"):
        os.utime(path, (FILE_TIME, FILE_TIME))
