"""Tasks that the workers of the executor tests import."""

import os

from specreg.errors import SpecregError


def noisy_sum(shared, task):
    print("a library's chatter")
    return shared + task, os.getpid()


def refuse(shared, task):
    raise SpecregError(f"task {task} is refused")


def die(marker, task):
    """Only the first time, if there is a marker."""
    if task == 1 and not (marker and marker.exists()):
        if marker:
            marker.touch()
        os._exit(9)
    return task
