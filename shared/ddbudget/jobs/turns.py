"""Runs tasks one after another, but lets the next begin while one waits on a slow service.

A task is a generator that yields a future, and goes on when that is done. Only the futures' work
is on other threads, so the tasks need no locks, and they keep their order while all is well.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

MOST_AT_ONCE = 64
PATIENCE = 0.5
"""Seconds for which a task keeps its turn. Less, the more are already waiting."""

Task = Iterator[Future[Any]]


def take_turns(tasks: Iterable[Task]) -> None:
    queued = deque(tasks)
    waiting: dict[Future[Any], Task] = {}
    while queued or waiting:
        if done := next(filter(Future.done, waiting), None):
            task = waiting.pop(done)
        elif queued and len(waiting) < MOST_AT_ONCE:
            task = queued.popleft()
        else:
            wait(waiting, return_when=FIRST_COMPLETED)
            continue
        if future := next(task, None):
            waiting[future] = task
            wait([future], timeout=PATIENCE / len(waiting))
