import queue
from types import SimpleNamespace

from tecforecast.ui import tabs


def test_what_a_tab_holds_stays_while_it_is_open_and_goes_when_it_has_closed(monkeypatch):
    looks, removed, released = queue.Queue(), [], queue.Queue()
    open_tabs = {"a", "b"}
    server = SimpleNamespace(
        is_active_session=lambda tab: looks.put(tab) or tab in open_tabs,
        uploaded_file_mgr=SimpleNamespace(remove_session_files=removed.append),
    )
    monkeypatch.setattr(tabs, "runtime", SimpleNamespace(exists=lambda: True, get_instance=lambda: server))
    monkeypatch.setattr(tabs, "st", SimpleNamespace(get_option=lambda _: 0.05))
    monkeypatch.setattr(tabs, "_LOOK_EVERY", 0.02)
    held = tabs.PerTab(released.put)
    for tab in "ab":
        monkeypatch.setattr(tabs, "_this_tab", lambda tab=tab: tab)
        held.put(tab.upper())
    for _ in range(12):
        looks.get(timeout=30)
    assert released.empty()
    open_tabs.remove("a")
    assert released.get(timeout=30) == "A" and removed == ["a"] and held.get() == "B"
    open_tabs.remove("b")
    assert released.get(timeout=30) == "B" and held.get() is None
