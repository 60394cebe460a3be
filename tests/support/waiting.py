import time


def eventually(condition, patience_s=30):
    """For what another thread or process brings about. The patience is not a speed target."""
    deadline = time.monotonic() + patience_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never came about"
        time.sleep(0.01)
    return result
