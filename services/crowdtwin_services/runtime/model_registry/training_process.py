"""Runs one training in a process of the lowest priority, so that it never delays the live path."""

import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from importlib import import_module
from typing import Any

from crowdtwin.errors import UnavailableError
from crowdtwin.learning.training_window import TrainingWindow
from crowdtwin_services.runtime.priority import lower_priority

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")

_turn = threading.Lock()


class TrainingError(Exception):
    """The training raised an error, so the same window would fail again."""


def train_aside(trainer: str, window: TrainingWindow) -> Any:
    """The result of the function `trainer`, given as "module:name". One training runs at a time.

    Raises `UnavailableError` if the process was killed, since trying again may then succeed.
    """
    # The child has a process group of its own, out of Ctrl-C's reach. It ends when our end of
    # its standard input closes, which happens however we die.
    command = [sys.executable, "-P", "-m", __name__, trainer]
    pipe, paths = subprocess.PIPE, {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    with (
        _turn,
        subprocess.Popen(
            command, stdin=pipe, stdout=pipe, env=os.environ | ONE_THREAD | paths, process_group=0
        ) as child,
    ):
        assert child.stdin and child.stdout
        with suppress(BrokenPipeError):
            pickle.dump(window, child.stdin)
            child.stdin.flush()
        answer = child.stdout.read()
        child.wait()
    if child.returncode < 0:
        raise UnavailableError("The training process was killed.")
    if child.returncode:
        raise TrainingError(f"{trainer} ended with exit code {child.returncode}.")
    return pickle.loads(answer)


def _train(trainer: str) -> None:
    lower_priority(19)
    answer = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    window = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    module, _, name = trainer.partition(":")
    pickle.dump(getattr(import_module(module), name)(window), answer)
    answer.close()
    os._exit(0)


def _end_with_parent() -> None:
    while os.read(sys.stdin.fileno(), 4096):
        pass
    os._exit(1)


if __name__ == "__main__":
    _train(sys.argv[1])
