"""A caller's own function as a skinning method."""

from collections.abc import Callable
from typing import Any, Self, TypeAlias

from numpy.typing import ArrayLike

from skinning.algebra import quaternion, rotation
from skinning.blend.methods import METHODS, find_method
from skinning.errors import SkinningError
from skinning.geometry.triangles import vertex_normals
from skinning.support.arguments import items
from skinning.support.arrays import Floats, Ints
from skinning.support.names import unique_names

# From a `Skin` and `(..., J, 3, 4)` transforms to `(..., V, 3)` vertices.
Function: TypeAlias = Callable[[Any, Floats], ArrayLike]
MethodChoice: TypeAlias = str | Function


class CustomMethod(str):
    """A function's name, which carries the function. So it goes wherever a method's name does, into JSON too."""

    function: Function

    def __new__(cls, name: str, function: Function) -> Self:
        method = super().__new__(cls, name)
        method.function = function
        return method

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)  # A result can be pickled even if the function cannot.


def method_names(methods: MethodChoice | Any) -> tuple[str, ...]:
    """The name of a method or of each of several. A function's is numbered if another method has it already."""
    chosen = (methods,) if isinstance(methods, str) or callable(methods) else items(methods, "methods", "methods")
    functions = list({id(each): each for each in chosen if callable(each)}.values())
    wanted = [getattr(getattr(each, "func", each), "__name__", type(each).__name__) for each in functions]
    names = dict(zip(map(id, functions), unique_names([*METHODS, *wanted])[len(METHODS) :], strict=True))
    return tuple(CustomMethod(names[id(each)], each) if callable(each) else _known(each) for each in chosen)


def method_name(method: MethodChoice) -> str:
    if type(method) is str and method in METHODS:
        return method
    return method_names([method])[0] if callable(method) else _known(method)


def _known(name: Any) -> str:
    if not isinstance(name, str):
        raise SkinningError(
            f"a method must be a name or a function of a skin and transforms, not {type(name).__name__}"
        )
    return name if isinstance(name, CustomMethod) else find_method(name).name


def method_title(name: str) -> str:
    return "custom" if isinstance(name, CustomMethod) else METHODS[name].title


def carried_normals(normals: Floats, before: Floats, after: Floats, faces: Ints, seams: Ints) -> Floats:
    """`(V, 3)` normals, turned as the surface turns between two shapes. `seams` leads to one vertex of each place."""
    turns = rotation.between(*(vertex_normals(shape, seams[faces])[seams] for shape in (before, after)))
    return quaternion.rotate(turns, normals)
