"""Undo and redo of the user's changes to the pose."""

import copy

from skinning.viewer.posing import Edits

_MOST_STEPS = 200


class History:
    def __init__(self, edits: Edits) -> None:
        self._edits, self._steps, self._at = edits, [copy.deepcopy(edits)], 0

    def settle(self) -> None:
        """Make a step of whatever has changed. It is called between gestures, so that a whole drag is one step."""
        if self._edits != self._steps[self._at]:
            self._steps = [*self._steps[: self._at + 1][-_MOST_STEPS:], copy.deepcopy(self._edits)]
            self._at = len(self._steps) - 1

    def go(self, steps: int) -> None:
        """-1 undoes, and 1 redoes."""
        self.settle()
        if 0 <= self._at + steps < len(self._steps):
            self._at += steps
            restored = copy.deepcopy(self._steps[self._at])
            self._edits.joints, self._edits.morphs = restored.joints, restored.morphs
