"""Waiting for another thread or process to get somewhere."""

import time


def eventually(condition, seconds=300, every=0.05):
    """The first true value of `condition()`. The time-out is for a test that has failed, so it is generous."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still waiting after {seconds} s"
        time.sleep(every)
    return value
