"""These tests wait for events, never for a length of time, so that a slow machine only makes them slow."""

import time

PATIENCE_SECONDS = 300


def wait_for(condition, what, every=0.02):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(every)
    return found
