import time


def wait_for(condition, seconds=60.0, what="the condition"):
    """The first truthy value of `condition()`; fails the test at the deadline."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"{what} did not come within {seconds} s"
        time.sleep(0.02)
    return value
