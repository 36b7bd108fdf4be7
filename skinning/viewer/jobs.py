"""Slow work, kept off the thread that draws."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from skinning.errors import SkinningError


@dataclass
class _Job:
    label: str
    done: Callable[[Any], None]
    failed: Callable[[str], None]
    cancelled: threading.Event = field(default_factory=threading.Event)
    outcome: tuple[Any, Exception | None] | None = None


class Jobs:
    """Each job runs on a thread of its own, and reports on the thread that calls `collect`."""

    def __init__(self) -> None:
        self._jobs: dict[str, _Job] = {}

    def start(
        self,
        key: str,
        label: str,
        work: Callable[[threading.Event], Any],
        done: Callable[[Any], None],
        failed: Callable[[str], None],
    ) -> None:
        """Start `work` in place of any job with that key. It is given an event that tells it to give up."""
        self.cancel(key)
        job = self._jobs[key] = _Job(label, done, failed)

        def run() -> None:
            try:
                job.outcome = work(job.cancelled), None
            except Exception as error:
                job.outcome = None, error

        threading.Thread(target=run, name=f"skinning {key}").start()

    def cancel(self, *keys: str, but: str | None = None) -> None:
        """Cancel those jobs, or all but one."""
        for key in keys or self._jobs.keys() - {but}:
            if job := self._jobs.pop(key, None):
                job.cancelled.set()

    def __contains__(self, key: str) -> bool:
        return key in self._jobs

    @property
    def labels(self) -> list[str]:
        return [job.label for job in self._jobs.values() if job.label]

    def collect(self) -> bool:
        """Report the jobs that have ended. Returns whether there were any."""
        ended = [(key, job) for key, job in self._jobs.items() if job.outcome]
        for key, job in ended:
            if self._jobs.get(key) is job and job.outcome:  # An earlier report may have replaced it.
                del self._jobs[key]
                result, error = job.outcome
                if error is None:
                    job.done(result)
                else:  # Even a fault of ours should not take the window and its unsaved pose away.
                    job.failed(str(error) if isinstance(error, SkinningError) else f"{type(error).__name__}: {error}")
        return bool(ended)
