import os

import pytest


def need(present, why):
    """Skips for want of something, except in CI, where everything must run."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(why)
