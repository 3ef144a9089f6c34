"""The life of a process that serves until it is done or told to stop."""

import gc
import logging
import os
import signal
import sys
import threading
import traceback
import webbrowser
from collections.abc import Callable
from concurrent.futures import Future
from typing import NoReturn, TypeVar

from crowdtwin_services.cli.explanation import explanation
from crowdtwin_services.cli.output import BAD_INPUT, note

Result = TypeVar("Result")

POLL_SECONDS = 0.05

QUIET_LIBRARIES = {
    # gRPC's core would otherwise report each closed connection on standard error.
    "GRPC_VERBOSITY": "ERROR",
    # torch's idle threads would otherwise spin against the simulator's, at ten times the cost.
    "OMP_WAIT_POLICY": "PASSIVE",
}


def is_at_a_terminal() -> bool:
    """Whether a person is likely to be watching."""
    return sys.stdin is not None and sys.stdin.isatty() and sys.stdout.isatty()


def show_in_browser(url: str) -> None:
    """For a person at a desktop. Without one, a text browser would take over the terminal."""
    has_desktop = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
    if has_desktop and is_at_a_terminal():
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()


class StoppedError(Exception):
    """Ctrl-C or SIGTERM came while the process was waiting."""


class Process:
    """Keeps the main thread free for signals, while other threads load and compute."""

    def __init__(self) -> None:
        self._told_to_stop = False
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._stop)
        for name, value in QUIET_LIBRARIES.items():
            os.environ.setdefault(name, value)
        logging.basicConfig(level=logging.WARNING, format="%(message)s", stream=sys.stderr)

    def wait(self, work: Callable[[], Result]) -> Result:
        """The result of `work`. Raises `StoppedError` if a signal comes first."""
        result: Future[Result] = Future()

        def run() -> None:
            try:
                result.set_result(work())
            except BaseException as error:
                result.set_exception(error)

        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        while thread.is_alive():
            thread.join(POLL_SECONDS)
            if self._told_to_stop:
                raise StoppedError
        return result.result()

    def assemble(self, work: Callable[[], Result]) -> Result:
        """`wait` for start-up. It makes objects that stay, so looking for garbage is time lost."""
        gc.disable()
        try:
            return self.wait(work)
        finally:
            gc.freeze()
            gc.enable()

    def run(self, main: Callable[[], None]) -> NoReturn:
        """Call `main` and end the process, without waiting for a thread inside a long kernel."""
        code = 0
        try:
            main()
        except StoppedError:
            pass
        except Exception as error:
            message = explanation(error)
            note(message or traceback.format_exc().rstrip())
            code = BAD_INPUT if message else 1
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(code)

    def _stop(self, number: int, frame: object) -> None:
        self._told_to_stop = True
