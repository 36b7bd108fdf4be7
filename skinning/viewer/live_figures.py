"""The figures of a pose that no plot holds, measured in the background while the last ones stay on show."""

import time
from collections.abc import Callable

from skinning.render.figures import Figures
from skinning.viewer.jobs import Jobs

Pair = tuple[Figures | None, Figures | None]  # of the file, and of the one that it is shown against

# Measuring holds the interpreter's lock, which slows a drag. So a rest follows, this many times as long.
_REST = 3


class LiveFigures:
    def __init__(self, jobs: Jobs, failed: Callable[[str], None]) -> None:
        self._jobs, self._failed, self._rested = jobs, failed, 0.0
        self._measured: object = None
        self._figures: Pair = None, None
        self.is_waiting = False  # whether it wants to be asked again, once it has rested

    def of(self, key: object, measure: Callable[[], Pair]) -> Pair:
        """The latest figures. `key` tells whether `measure` would give new ones."""
        started, is_due = time.monotonic(), key != self._measured and "figures" not in self._jobs
        self.is_waiting = is_due and started < self._rested

        def work(_: object) -> tuple[Pair, float]:
            return measure(), time.monotonic()

        def done(result: tuple[Pair, float]) -> None:
            self._figures, ended = result
            self._rested = ended + min(_REST * (ended - started), 0.5)

        if is_due and not self.is_waiting:
            self._measured = key
            self._jobs.start("figures", "", work, done, self._failed)
        return self._figures
