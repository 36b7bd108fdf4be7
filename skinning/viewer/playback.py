"""The play head."""

import math
from dataclasses import dataclass

from skinning.rig import Clip


@dataclass
class Playback:
    fps: float
    start: float = 0.0
    end: float = 0.0
    time: float = 0.0
    playing: bool = True
    looping: bool = True
    speed: float = 1.0

    def span(self, clip: Clip) -> None:
        self.start, self.end = clip.start, clip.end
        self.time = min(max(self.time, self.start), self.end)

    @property
    def moving(self) -> bool:
        return self.playing and self.end > self.start

    def advance(self, seconds: float) -> None:
        if self.moving:
            self.time += seconds * self.speed
            if self.time > self.end and self.looping:
                self.time = self.start + (self.time - self.start) % (self.end - self.start)
            elif self.time > self.end:
                self.seek(self.end)

    def toggle(self) -> None:
        self.playing = not self.playing
        if self.playing and self.time >= self.end:
            self.time = self.start

    def seek(self, time: float) -> None:
        """Pause at that time."""
        self.time, self.playing = min(max(time, self.start), self.end), False

    def step(self, frames: int) -> None:
        """Pause on the next or the previous whole frame."""
        frame = (self.time - self.start) * self.fps
        self.seek(
            self.start + ((math.floor(frame + 1e-6) if frames > 0 else math.ceil(frame - 1e-6)) + frames) / self.fps
        )

    def change_speed(self, factor: float) -> None:
        self.speed = min(max(self.speed * factor, 1 / 16), 8)
