"""The tutorial's live branch, against the loopback services."""

import shlex

from tests.support.manual import assert_shown, tutorial_steps


def test_the_live_branch_gives_what_it_shows(cli, services, clock, short_history, monkeypatch):
    monkeypatch.setenv("TECFORECAST_MIRROR", services.url)
    clock("2025-04-10 12:07")
    steps = list(tutorial_steps(live=True))
    assert len(steps) == 3
    for command, shown in steps:
        ran = cli(*shlex.split(command)[1:])
        assert ran.status == int("NOT READ" in ran.out), ran.out + ran.err  # these services lack ESA's files
        assert_shown(shown, ran.err + ran.out)
