"""What the viewer shows, and how that changes. Anything slow is a job, so that no call here blocks."""

import copy
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from skinning.analysis import MEASURES
from skinning.analysis.findings import Finding
from skinning.analysis.viewpoint import viewpoint
from skinning.analysis.weight_faults import Fault
from skinning.blend import METHODS
from skinning.errors import collecting_warnings, counted
from skinning.render.camera import Camera, Room
from skinning.render.counterpart import Counterpart, extent_of_both
from skinning.render.display import Display
from skinning.render.figures import read_figures
from skinning.render.panes import Shot, caption
from skinning.render.subject import CloseUp, Subject, telling_times
from skinning.rig import Clip, Pose
from skinning.rig.joint_names import without_namespace
from skinning.saving import save
from skinning.scene.writing import pose_as_keys
from skinning.support.arrays import Floats
from skinning.support.files import Stamp, recording_reads, stamp
from skinning.viewer.curves import Plot, measure_clip, search_clips
from skinning.viewer.faults import Faults, find_faults
from skinning.viewer.history import History
from skinning.viewer.jobs import Jobs
from skinning.viewer.live_figures import LiveFigures, Pair
from skinning.viewer.opening import Loaded, Request, load_request, prepare
from skinning.viewer.playback import Playback
from skinning.viewer.posing import HANDLES, Edits, without_noise


class Session:
    subject: Subject
    against: Counterpart | None
    clip: Clip
    display: Display  # what the user has chosen; `shot` stands in for methods that are not ready
    hidden: frozenset[str]  # names of meshes
    history: History
    faults: Faults | None  # None until they are checked
    camera: Camera | None  # None until the window says what shape the panes have

    def __init__(self, request: Request) -> None:
        """The first load is not a job: bad input should be an error, not an empty window."""
        self.playback, self.edits, self.jobs = Playback(request.fps), Edits(), Jobs()
        self.news: list[str] = []  # for the window to take and tell
        self.handles = HANDLES[0]
        self._room = Room()
        self._posed: tuple[object, Pose] | None = None
        self._framed: Camera | None = None  # the camera as it was last set to hold the whole clip
        self.plot: Plot | None = None
        self.error: str | None = None
        self._copied_edits: Edits | None = None
        self._told: set[str] = set()
        self._wants_worst = False
        self._marked: tuple[int, float] | None = None  # a vertex, and the time at which it is the one to look at
        self._stamps: dict[Path, Stamp] = {}
        self._take(load_request(request, self._stamps, None), fresh=True)
        self.methods = tuple(dict.fromkeys((*METHODS, *self.display.methods)))  # to choose from, a caller's own too

    def open(self, path: Path) -> None:
        """Show another file. One that holds only motion is played by the character on show."""
        stamps: dict[Path, Stamp] = {}
        options = {name: getattr(self.display, name) for name in ("methods", "grid", "wireframe", "figures", "gpu")}
        current, has_mesh = self._request, bool(len(self.subject.character.faces))

        def work(_: object) -> Loaded:
            loaded = load_request(Request(path, options=options), stamps, None)
            if has_mesh and not len(loaded.subject.character.faces):
                return load_request(
                    Request(
                        current.source,
                        path,
                        options={**options, "follow": True},
                        meshes=current.meshes,
                        against=current.against,
                    ),
                    stamps,
                    None,
                )
            return loaded

        def done(loaded: Loaded) -> None:
            self._stamps = stamps
            self._take(loaded, fresh=True)

        self.jobs.start("load", f"opening {path.name}", work, done, self._fail)

    def export(self, path: Path, clip: Clip | Pose | None, method: str) -> None:
        character, fps, read = self.subject.character, self.playback.fps, dict(self._stamps)

        def work(_: object) -> list[str]:
            with recording_reads(read), collecting_warnings() as warnings:
                paths, notes = save(character, path, clip=clip, method=method, fps=fps)
            more = f" and {len(paths) - 1} more" * (len(paths) > 1)
            return [f"Wrote {paths[0].absolute()}{more}", *(f"Warning: {each}" for each in warnings), *notes]

        if "export" in self.jobs:
            self.news.append("Nothing was exported: the last export is still being written.")
        else:
            self.jobs.start("export", f"writing {path.name}", work, self.news.extend, self.news.append)

    def reload_if_changed(self) -> None:
        if "load" in self.jobs or all(stamp(path) == before for path, before in self._stamps.items()):
            return
        # Files that a failed load never reaches stay watched.
        self._stamps = {path: stamp(path) for path in self._stamps}
        earlier = Loaded(self._request, self.subject, self.display, self.clip, self._extent, [])
        work = partial(load_request, self._request, self._stamps, earlier)
        self.jobs.start("load", "reloading", work, partial(self._take, fresh=False), self._fail)

    def _fail(self, message: str) -> None:
        self.error = message

    def _take(self, loaded: Loaded, *, fresh: bool) -> None:
        self.jobs.cancel(but="export")
        self._request, self.subject, self.display, self.clip, self._extent, _, self.against = loaded
        self.news += [f"Warning: {each}" for each in loaded.warnings if fresh or each not in self._told]
        self._told = set(loaded.warnings)
        self._ready, self._shown, self.error = set(self.display.methods), self.display, None
        if fresh:
            self.camera, self.playback.time = None, self.clip.start
            self.playback.playing = loaded.request.time is None
        if fresh or self.edits == self._copied_edits:  # The file may hold the copied pose by now.
            self.edits.clear()
            self.history = History(self.edits)
        shown = (self.subject, self.against.subject) if self.against else (self.subject,)
        self.mesh_names = list(dict.fromkeys(mesh.name for each in shown for mesh in each.character.meshes))
        self.hidden = frozenset() if fresh else self.hidden.intersection(self.mesh_names)
        self._namespace = _shared_namespace([self.clip.rig.names[joint] for joint in self.subject.joints])
        self._findings: tuple[tuple[str, ...], list[Finding] | None] = (), None  # for those methods
        self._given = self.clip  # A caller's own is not among the character's.
        self._marked = None
        self.playback.span(self.clip)
        if fresh and loaded.request.time is not None:
            self.clip.sample(loaded.request.time)
            self.playback.seek(loaded.request.time)
        self._replot()
        self._check_weights(known=0 if fresh or not self.faults else len(self.faults.faults))

    def _check_weights(self, known: int) -> None:
        def done(faults: Faults) -> None:
            self.faults = faults
            if len(faults.faults) > known:
                self.news.append(f"The weights have {counted(len(faults.faults), 'fault')}: see the tab Faults.")

        self.faults = None
        if len(self.subject.character.faces):
            work = partial(find_faults, self.subject.character)
            self.jobs.start("faults", "", work, done, lambda message: done(Faults([], [message])))

    def short_name(self, joint: str) -> str:
        """Without the namespace that all the skin's joints have."""
        return joint.removeprefix(self._namespace) or joint

    @property
    def posed_joint(self) -> str | None:
        """The selected joint, if it can be posed."""
        joint, rig = self.display.joint, self.clip.rig
        return None if joint is None or rig.constrained[rig.index(joint)] else joint

    def isolate(self, mesh: str) -> None:
        """Hide all other meshes; or if they are hidden, show them again."""
        others = frozenset(self.mesh_names) - {mesh}
        self.hidden = frozenset() if self.hidden == others else others

    @property
    def clip_names(self) -> list[str]:
        return list(dict.fromkeys([*self.subject.character.clips.names, "rest", "rom", self._given.name]))

    def choose_clip(self, name: str) -> None:
        character = self.subject.character
        if name == self._given.name:
            self.clip = self._given
        else:
            self.clip = character.clips[name] if name in character.clips else Clip(name, character.rest_pose, ())
        self.playback.time, self._marked = self.clip.start, None
        self.playback.span(self.clip)
        self._measure_extent(reframe=self.camera is self._framed)
        self._replot()

    def _measure_extent(self, *, reframe: bool = False) -> None:
        work = partial(
            extent_of_both, self.subject, self.against, self.clip, telling_times(self.clip), self.display.follow
        )

        camera = self.camera

        def done(extent: Floats) -> None:
            self._extent = extent
            if reframe and self.camera is camera:  # It may have been sent elsewhere since.
                self.frame(None)

        self.jobs.start("extent", "", lambda _: work(), done, self._fail)

    def change(self, **options: Any) -> None:
        """Change display options."""
        before = self.display
        methods = options.get("methods", before.methods)
        overlay = options.pop("overlay", before.overlay) and len(methods) > 1
        self.display = replace(before, **options, overlay=overlay)
        if self.display.joint != before.joint:
            self._marked = None
        for method in set(methods) - self._ready:
            if f"method {method}" not in self.jobs:
                work, done = partial(prepare, self.subject, self.against, method), partial(self._prepared, method)
                self.jobs.start(f"method {method}", f"preparing {method}", work, done, self._fail)
        if self.display.follow != before.follow:
            self._measure_extent(reframe=True)
        if self._ready.issuperset(methods) and (methods, self.display.show) != (before.methods, before.show):
            self._replot()

    def _prepared(self, method: str, _: None) -> None:
        self._ready.add(method)
        if self._ready.issuperset(self.display.methods):
            self._replot()

    @property
    def measure(self) -> str | None:
        """That of the heat map, which is plotted too."""
        return self.display.show if self.display.show in MEASURES else None

    def _replot(self) -> None:
        self.jobs.cancel("figures")
        self.plot, self.live_figures = None, LiveFigures(self.jobs, self._fail)
        if len(self.subject.character.faces):
            methods = tuple(method for method in dict.fromkeys(self.display.methods) if method in self._ready)
            work = partial(measure_clip, self.subject, self.clip, methods, self.measure, self.playback.fps)
            self.jobs.start("plot", "", work, self._plotted, self._fail)

    def _plotted(self, plot: Plot | None) -> None:
        self.plot = plot
        if self._wants_worst:
            self.jump_to_worst()

    def pose_as_keys(self) -> str:
        self._copied_edits = copy.deepcopy(self.edits)
        rest = self.subject.character.rest_pose
        return pose_as_keys(without_noise(self.pose, rest), rest)

    def jump_to_worst(self) -> None:
        """Go to the most visible finding, and from there to the next. Under a heat map, go to its worst place."""
        self._wants_worst = self.plot is None and "plot" in self.jobs
        if not self.plot or not any(values.any() for values in self.plot.values.values()):
            return
        if self.plot.measure is None:
            findings = self.plot.findings
            places = [(each["vertex"], each["time"]) for each in findings]
            is_there = self._marked in places and self._marked[1] == self.playback.time
            self.show_finding(
                findings[(places.index(self._marked) + 1) % len(places) if is_there and self._marked else 0]
            )
            return
        measure, times, values = self.plot.measure, self.plot.times, self.plot.values
        method = max(values, key=lambda name: values[name].max())
        time, gauge = float(times[values[method].argmax()]), self.subject.gauge
        readings = gauge.read(self.clip.sample(time), list(values))
        reading = readings[list(values).index(method)]
        vertex = reading.worst_open(gauge.on_outside(reading.at_vertices(measure)))
        if vertex is None:
            self.playback.seek(time)
        else:
            joint = int(gauge.anatomy.blamed[vertex])
            self._look_at(time, self.clip.rig.names[joint], vertex, viewpoint(readings, vertex, joint))

    def findings(self) -> list[Finding] | None:
        """Those of all clips. The first call starts the search, and until that ends there are none."""
        methods = tuple(dict.fromkeys(self._shown.methods))

        def done(findings: list[Finding]) -> None:
            self._findings = methods, findings

        if self._findings[0] != methods:
            self._findings = methods, None
            others = (clip for clip in self.subject.character.clips if clip.name != self._given.name)
            work = partial(search_clips, self.subject, [self._given, *others], methods, self.playback.fps)
            self.jobs.start("findings", "", work, done, self._fail)
        return self._findings[1]

    def show_finding(self, finding: Finding) -> None:
        if finding["clip"] != self.clip.name:
            self.choose_clip(finding["clip"])
        self._look_at(finding["time"], finding["joint"], finding["vertex"], np.array(finding["eye"]))
        if self._shown.show == "weights":  # A fault has left that on, and it says nothing of a finding.
            self.change(show=None)

    def show_fault(self, fault: Fault) -> None:
        """In the range of motion, under the weights of its joint."""
        if self.clip.name != "rom":
            self.choose_clip("rom")
        readings = self.subject.gauge.read(self.clip.sample(fault["time"]), self._shown.methods)
        eye = viewpoint(readings, fault["vertex"], self.clip.rig.index(fault["joint"]))
        self._look_at(fault["time"], fault["joint"], fault["vertex"], eye)
        self.change(show="weights")

    def _look_at(self, time: float, joint: str, vertex: int, eye: Floats) -> None:
        self.playback.seek(time)
        self.change(joint=joint, zoom=1.0, orthographic=False)
        self.hidden -= {next(mesh.name for mesh in self.subject.character.meshes if vertex < mesh.rows.stop)}
        self._aim(self.subject.close_up_from(eye, vertex, self.clip.sample(time), self._shown.methods))

    def _aim(self, close_up: CloseUp) -> None:
        self.camera, self._framed = self.subject.aimed(close_up, self._shown, self.pose), None
        self._marked = close_up.vertex, self.playback.time

    def frame(self, joint: str | None) -> None:
        """Fill the pane with a joint, or with the whole clip, from the present direction."""
        direction: dict[str, Any] = {"yaw": self.camera.yaw, "pitch": self.camera.pitch} if self.camera else {}
        display = replace(self.display, focus=joint, zoom=1.0, **direction)
        self.camera = self.subject.camera(self._extent, display, self._room, self.pose)
        self._framed = self.camera if joint is None else None
        self.display = replace(display, focus=None)

    def look_from(self, yaw: float, pitch: float) -> None:
        """An orthographic view from that direction, or from the opposite one if it is the present view."""
        if self.camera is None:
            return
        if self.display.orthographic and (self.camera.yaw, self.camera.pitch) == (yaw, pitch):
            yaw, pitch = (yaw, -pitch) if pitch else (yaw + 180, pitch)
        was_framed, self.camera = self.camera is self._framed, replace(self.camera, yaw=yaw, pitch=pitch)
        self.change(orthographic=True)
        if was_framed:
            self.frame(None)

    @property
    def marked(self) -> int | None:
        """The vertex that has a ring round it."""
        return self._marked[0] if self._marked and self._marked[1] == self.playback.time else None

    def fit(self, room: Room) -> None:
        """Take note of the panes' shape. A camera that the user has not moved keeps holding the clip."""
        if room != self._room:
            self._room = room
            if self.camera is self._framed:
                self.camera = None

    @property
    def pose(self) -> Pose:
        """Several parts of a frame ask for it, so the last one is kept."""
        key = self.clip, self.playback.time, repr(self.edits)
        if self._posed is None or self._posed[0] != key:
            self._posed = key, self.edits.applied(self.clip.sample(self.playback.time))
        return self._posed[1]

    @property
    def pane_count(self) -> int:
        return len(self.display.panes) * (2 if self.against else 1)

    def shot(self) -> Shot:
        display, pose = self.display, self.pose
        if not self._ready.issuperset(display.methods):
            earlier = [*self._shown.methods, *[self._shown.methods[0]] * len(display.methods)]
            methods = (new if new in self._ready else old for new, old in zip(display.methods, earlier, strict=False))
            display = replace(display, methods=tuple(methods))
        self._shown = display
        if self.camera is None:
            self.camera = self._framed = self.subject.camera(self._extent, display, self._room, pose)
            wants_close_up = display.focus and display.yaw is None and not self.playback.playing
            if wants_close_up and (close_up := self.subject.close_up(pose, display.methods, display.focus or "")):
                self._aim(close_up)
        text = caption(self.subject, self.clip, self.playback.time) + ("   posed" if self.edits != Edits() else "")
        other = self.against.pose(self.clip, self.playback.time, self.edits.applied) if self.against else None
        figures = self._figures(display, pose, other)
        shot = Shot(
            self.subject,
            display,
            pose,
            self.camera,
            self._extent[:, 1].min(),
            text,
            figures[0],
            self.marked,
            self.hidden,
        )
        return shot.beside(self.against.subject, other, figures[1]) if self.against and other else shot

    def _figures(self, display: Display, pose: Pose, other: Pose | None) -> Pair:
        """A plotted frame's, if it will do."""
        self.live_figures.is_waiting = False
        if not len(self.subject.character.faces) or not (display.figures or self.measure):
            return None, None
        plot, playback, subject, against, measure = self.plot, self.playback, self.subject, self.against, self.measure
        if plot and not against and self.edits == Edits() and set(display.methods) <= plot.figures[0].findings.keys():
            nearest = np.abs(plot.times - playback.time).argmin()
            if abs(plot.times[nearest] - playback.time) <= (1 / playback.fps if playback.moving else 1e-9):
                return plot.figures[nearest], None

        def read() -> Pair:
            second = read_figures(against.subject, other, display.methods, measure) if against and other else None
            return read_figures(subject, pose, display.methods, measure), second

        return self.live_figures.of((pose, display.methods, measure), read)


def _shared_namespace(names: list[str]) -> str:
    namespaces = {name.removesuffix(without_namespace(name)) for name in names}
    return namespaces.pop() if len(namespaces) == 1 else ""
