from types import SimpleNamespace

from dockprice.local import stack


def test_the_local_broker_is_restarted_only_after_a_long_unbroken_wait_for_a_group(monkeypatch):
    events, now = [], SimpleNamespace(time=0, outside=True)
    broker = SimpleNamespace(stop=lambda: events.append("stop"), start=lambda: events.append(now.time))
    service = SimpleNamespace(name="simulator", is_outside_its_group=lambda: now.outside)
    monkeypatch.setattr(stack, "time", SimpleNamespace(monotonic=lambda: now.time))
    watch = stack.GroupWatch(broker, [service])
    for now.time in range(0, 90, 10):
        now.outside = now.time != 20
        watch.restart_broker_if_stuck()
    assert events == ["stop", 60]
