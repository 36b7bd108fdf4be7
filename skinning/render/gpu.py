"""Thin owners of OpenGL objects. A `Resources` frees all that it has made."""

import ctypes
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyglet import gl

from skinning.errors import SkinningError
from skinning.render.context import no_graphics
from skinning.support.files import bundled

_WRAPS = {"repeat": gl.GL_REPEAT, "clamp": gl.GL_CLAMP_TO_EDGE, "mirror": gl.GL_MIRRORED_REPEAT}
_VECTOR_SETTERS = {2: gl.glUniform2f, 3: gl.glUniform3f, 4: gl.glUniform4f}


def integer(name: int) -> int:
    value = gl.GLint()
    gl.glGetIntegerv(name, value)
    return value.value


def switch(capability: int, on: bool) -> None:
    (gl.glEnable if on else gl.glDisable)(capability)


class Resources:
    def __init__(self) -> None:
        self._freeing: list[Callable[[], None]] = []

    def make(self, kind: str) -> int:
        """A new name among `Buffers`, `Textures`, `VertexArrays`, `Framebuffers` or `Renderbuffers`."""
        name = gl.GLuint()
        getattr(gl, f"glGen{kind}")(1, name)
        self._freeing.append(lambda: getattr(gl, f"glDelete{kind}")(1, name))
        return name.value

    def program(
        self,
        vertex: Sequence[str],
        fragment: Sequence[str],
        *,
        defines: Sequence[str] = (),
        feedback: Sequence[str] = (),
    ) -> "Program":
        """From files in `shaders`. The `feedback` outputs can be read back from the vertex shader."""
        program = Program(vertex, fragment, defines, feedback)
        self._freeing.append(lambda: gl.glDeleteProgram(program.name))
        return program

    def attribute(
        self, location: int, width: int, values: NDArray[Any] | None = None, *, per_instance: bool = False
    ) -> int:
        """A buffer that feeds a float attribute of the bound vertex array."""
        buffer = self.make("Buffers")
        fill(buffer, np.zeros(width) if values is None else values)
        gl.glEnableVertexAttribArray(location)
        gl.glVertexAttribPointer(location, width, gl.GL_FLOAT, False, 0, 0)
        gl.glVertexAttribDivisor(location, int(per_instance))
        return buffer

    def texture(
        self,
        pixels: NDArray[Any],
        *,
        wrap: Sequence[str] = ("clamp", "clamp"),
        smooth: bool = False,
        srgb: bool = False,
        mipmaps: bool = False,
    ) -> int:
        texture = self.make("Textures")
        paint(texture, pixels, srgb)
        if mipmaps:
            gl.glGenerateMipmap(gl.GL_TEXTURE_2D)
        near = gl.GL_LINEAR if smooth else gl.GL_NEAREST
        settings = (
            (gl.GL_TEXTURE_MIN_FILTER, gl.GL_LINEAR_MIPMAP_LINEAR if mipmaps else near),
            (gl.GL_TEXTURE_MAG_FILTER, near),
            (gl.GL_TEXTURE_MAX_LEVEL, 4 if len(pixels) > 1 else 0),  # Coarser levels mix the patches of an atlas.
            (gl.GL_TEXTURE_WRAP_S, _WRAPS[wrap[0]]),
            (gl.GL_TEXTURE_WRAP_T, _WRAPS[wrap[1]]),
        )
        for name, value in settings:
            gl.glTexParameteri(gl.GL_TEXTURE_2D, name, value)
        return texture

    def free(self) -> None:
        while self._freeing:
            self._freeing.pop()()


def fill(buffer: int, values: NDArray[Any], target: int = gl.GL_ARRAY_BUFFER) -> None:
    values = np.ascontiguousarray(values, np.float32 if target == gl.GL_ARRAY_BUFFER else np.uint32)
    gl.glBindBuffer(target, buffer)
    gl.glBufferData(target, values.nbytes, values.ctypes.data, gl.GL_DYNAMIC_DRAW)


def refill_indices(first: int, values: NDArray[Any]) -> None:
    """Replace some of the bound vertex array's indices."""
    values = np.ascontiguousarray(values, np.uint32)
    gl.glBufferSubData(gl.GL_ELEMENT_ARRAY_BUFFER, 4 * first, values.nbytes, values.ctypes.data)


def bind(texture: int, unit: int = 0) -> None:
    gl.glActiveTexture(gl.GL_TEXTURE0 + unit)
    gl.glBindTexture(gl.GL_TEXTURE_2D, texture)


def paint(texture: int, pixels: NDArray[Any], srgb: bool = False) -> None:
    """Fill a texture from `(height, width, 4)` bytes or floats."""
    pixels = np.ascontiguousarray(pixels)
    form, kind = (gl.GL_SRGB8_ALPHA8 if srgb else gl.GL_RGBA8), gl.GL_UNSIGNED_BYTE
    if pixels.dtype == np.float32:
        form, kind = gl.GL_RGBA32F, gl.GL_FLOAT
    bind(texture)
    gl.glTexImage2D(
        gl.GL_TEXTURE_2D, 0, form, pixels.shape[1], pixels.shape[0], 0, gl.GL_RGBA, kind, pixels.ctypes.data
    )


def _strings(texts: Sequence[str]) -> Any:
    array = (ctypes.c_char_p * len(texts))(*(text.encode() for text in texts))
    return ctypes.cast(array, ctypes.POINTER(ctypes.POINTER(gl.GLchar)))


class Program:
    def __init__(
        self, vertex: Sequence[str], fragment: Sequence[str], defines: Sequence[str], feedback: Sequence[str]
    ) -> None:
        self.name = gl.glCreateProgram()
        self._locations: dict[str, int] = {}
        self._values: dict[str, Any] = {}
        header = "#version 330 core\n" + "".join(f"#define {name}\n" for name in defines)
        log = ctypes.create_string_buffer(2000)
        for kind, files in ((gl.GL_VERTEX_SHADER, vertex), (gl.GL_FRAGMENT_SHADER, fragment)):
            shader = gl.glCreateShader(kind)
            sources = [header, *(bundled("shaders", file).read_text("utf-8") for file in files)]
            gl.glShaderSource(shader, len(sources), _strings(sources), None)
            gl.glCompileShader(shader)
            if not log.value:
                gl.glGetShaderInfoLog(shader, len(log), None, log)
            gl.glAttachShader(self.name, shader)
            gl.glDeleteShader(shader)
        if feedback:
            gl.glTransformFeedbackVaryings(self.name, len(feedback), _strings(feedback), gl.GL_INTERLEAVED_ATTRIBS)
        gl.glLinkProgram(self.name)
        linked = gl.GLint()
        gl.glGetProgramiv(self.name, gl.GL_LINK_STATUS, linked)
        if not linked.value:
            raise no_graphics(
                RuntimeError(f"{fragment[-1]} does not compile: {log.value.decode(errors='replace').strip()}")
            )

    def use(self, **uniforms: Any) -> None:
        """Make this the current program, and set uniforms from ints, floats, tuples and 4x4 arrays."""
        gl.glUseProgram(self.name)
        for name, value in uniforms.items():
            before, self._values[name] = self._values.get(name), value
            if value is before or (not isinstance(value, np.ndarray) and value == before):
                continue
            if name not in self._locations:
                self._locations[name] = gl.glGetUniformLocation(self.name, name.encode())
            location = self._locations[name]
            if isinstance(value, int):
                gl.glUniform1i(location, value)
            elif isinstance(value, float):
                gl.glUniform1f(location, value)
            elif isinstance(value, tuple):
                _VECTOR_SETTERS[len(value)](location, *value)
            else:
                gl.glUniformMatrix4fv(
                    location, 1, True, (gl.GLfloat * 16).from_buffer(value.astype(np.float32, order="C"))
                )


class Canvas:
    """An antialiased picture to draw on, and a plain copy of it to read or show."""

    def __init__(self, width: int, height: int) -> None:
        self.size, self._resources = (width, height), Resources()
        largest = integer(gl.GL_MAX_RENDERBUFFER_SIZE)
        if max(width, height) > largest:
            raise SkinningError(f"this graphics driver draws at most {largest} pixels along a side")
        # Samples are refused by some drivers, and are not worth their memory in a very large picture.
        samples = min(4, integer(gl.GL_MAX_SAMPLES)) if width * height <= 2**24 else 0
        drawn, plain = (
            self._framebuffer(samples, depth=True) or self._framebuffer(0, depth=True),
            self._framebuffer(0, depth=False),
        )
        if not (drawn and plain):
            self.free()
            raise SkinningError(f"the graphics driver has no room for a picture of {width}x{height}")
        self._drawn, self._plain = drawn, plain

    def _framebuffer(self, samples: int, depth: bool) -> int | None:
        framebuffer = self._resources.make("Framebuffers")
        gl.glBindFramebuffer(gl.GL_FRAMEBUFFER, framebuffer)
        layers = [(gl.GL_COLOR_ATTACHMENT0, gl.GL_RGBA8), (gl.GL_DEPTH_ATTACHMENT, gl.GL_DEPTH_COMPONENT24)]
        for attachment, form in layers[: 1 + depth]:
            gl.glBindRenderbuffer(gl.GL_RENDERBUFFER, layer := self._resources.make("Renderbuffers"))
            gl.glRenderbufferStorageMultisample(gl.GL_RENDERBUFFER, samples, form, *self.size)
            gl.glFramebufferRenderbuffer(gl.GL_FRAMEBUFFER, attachment, gl.GL_RENDERBUFFER, layer)
        return framebuffer if gl.glCheckFramebufferStatus(gl.GL_FRAMEBUFFER) == gl.GL_FRAMEBUFFER_COMPLETE else None

    def begin(self) -> None:
        gl.glBindFramebuffer(gl.GL_FRAMEBUFFER, self._drawn)

    def _copy(self, source: int, target: int, x: int = 0, y: int = 0) -> None:
        width, height = self.size
        gl.glBindFramebuffer(gl.GL_READ_FRAMEBUFFER, source)
        gl.glBindFramebuffer(gl.GL_DRAW_FRAMEBUFFER, target)
        gl.glBlitFramebuffer(0, 0, width, height, x, y, x + width, y + height, gl.GL_COLOR_BUFFER_BIT, gl.GL_NEAREST)
        gl.glBindFramebuffer(gl.GL_FRAMEBUFFER, target)

    def show(self, x: int, y: int) -> None:
        """Copy the picture into the window, with its lower left corner at that pixel."""
        self._copy(self._drawn, self._plain)
        self._copy(self._plain, 0, x, y)

    def read(self) -> NDArray[np.uint8]:
        """`(height, width, 3)`, top row first."""
        self._copy(self._drawn, self._plain)
        pixels = np.empty((self.size[1], self.size[0], 4), np.uint8)
        gl.glReadPixels(0, 0, *self.size, gl.GL_RGBA, gl.GL_UNSIGNED_BYTE, pixels.ctypes.data)
        return np.ascontiguousarray(pixels[::-1, :, :3])

    def free(self) -> None:
        self._resources.free()
