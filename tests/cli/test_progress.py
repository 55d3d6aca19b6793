"""Where standard error is no terminal, long work still says what it is doing."""

import threading

from jaxwake.cli import progress
from jaxwake.runtime import activity


def test_a_line_tells_of_the_activity_or_else_of_the_search(monkeypatch):
    lines, printed = [], threading.Semaphore(0)
    monkeypatch.setattr(progress, "LINE_SECONDS", 0)
    monkeypatch.setattr(progress, "_TICK_SECONDS", 0.01)
    monkeypatch.setattr("builtins.print", lambda line, **_: (lines.append(line), printed.release()))

    def comes(line):
        return any(printed.acquire(timeout=30) and lines[-1] == line for _ in range(100))

    with progress.progress_bar() as show:
        assert comes("Progress: compiling")
        with activity.doing("mapping"), activity.steps(4) as step:
            step()
            assert comes("Progress: mapping, 25%")
        show(0.5, "best 3 GWh")
        assert comes("Progress: 50%, best 3 GWh")
