"""What is held for one browser tab."""

import queue
from functools import partial
from types import SimpleNamespace

from tecforecast.ui import internals, tabs


def test_what_a_tab_holds_stays_while_it_is_open_and_goes_when_it_has_closed(monkeypatch):
    checks = queue.Queue()
    released = queue.Queue()
    files_removed = []
    open_tabs = {"a", "b"}

    def is_connected(name):
        checks.put(name)
        return name in open_tabs

    monkeypatch.setattr(tabs, "st", SimpleNamespace(get_option=lambda _: 0.05))
    monkeypatch.setattr(tabs, "_CHECK_EVERY", 0.02)
    values = tabs.PerTab("test", released.put)
    for name in "ab":
        tab = internals.Tab(name, partial(is_connected, name), partial(files_removed.append, name))
        monkeypatch.setattr(internals, "current_tab", lambda tab=tab: tab)
        values.put(name.upper())
    for _ in range(12):
        checks.get(timeout=30)
    assert released.empty()

    open_tabs.remove("a")
    assert released.get(timeout=30) == "A"
    assert files_removed == ["a"]
    assert values.get() == "B"

    open_tabs.remove("b")
    assert released.get(timeout=30) == "B"
    assert values.get() is None
