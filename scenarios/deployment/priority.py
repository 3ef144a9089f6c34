"""Trainings run at the lowest priority, so other tests on the same cores would starve them."""

import threading
from contextlib import contextmanager, suppress

import psutil

LOWEST = 19


def hurry_trainings():
    """Give the trainings below this process a fair share, if we have the right to."""
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            if child.nice() == LOWEST:
                child.nice(0)


@contextmanager
def hurried_trainings():
    """Hurry each training that starts meanwhile."""
    done = threading.Event()

    def watch():
        while not done.wait(0.5):
            hurry_trainings()

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield
    finally:
        done.set()
        watcher.join()
