"""Lets Ctrl-C stop a long call.

Python runs signal handlers only in the main thread, and not while that is in C. So the main thread hands such a call
to a helper thread, and waits for it in Python.
"""

from __future__ import annotations

import contextlib
import functools
import os
import threading
from collections.abc import Callable
from queue import Empty, SimpleQueue
from typing import TypeVar

T = TypeVar("T")


def interruptible(work: Callable[[], T], cancel: Callable[[], None]) -> T:
    """Gives the result of `work`. If a signal's handler raises meanwhile, `cancel` must make `work` end soon."""
    if threading.current_thread() is not threading.main_thread():
        return work()
    answers: SimpleQueue[T | Exception] = SimpleQueue()

    def job() -> None:
        try:
            answers.put(work())
        except Exception as error:
            answers.put(error)

    try:
        _helper(os.getpid()).put(job)
        answer = _next(answers)
    except BaseException:
        cancel()
        raise
    if isinstance(answer, Exception):
        raise answer
    return answer


def _next(queue: SimpleQueue[T]) -> T:
    """It wakes now and then, as on Windows a signal does not end a wait."""
    while True:
        with contextlib.suppress(Empty):
            return queue.get(timeout=0.1)


@functools.cache
def _helper(process: int) -> SimpleQueue[Callable[[], None]]:
    """The jobs of a process's helper. A forked process has none of its parent's threads, and so starts its own."""
    jobs: SimpleQueue[Callable[[], None]] = SimpleQueue()

    def serve() -> None:
        while True:
            jobs.get()()

    threading.Thread(target=serve, name="nsf", daemon=True).start()
    return jobs
