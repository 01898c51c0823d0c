"""The receiver that most tests of the alerts send to."""

from contextlib import closing

import pytest

from tests.support.receivers import Webhook


@pytest.fixture
def hook():
    """A webhook on the loopback address."""
    with closing(Webhook()) as running:
        yield running
