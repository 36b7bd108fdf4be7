"""The base of the scene schema: fields that know their line, and errors in the user's terms."""

import re
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Annotated, Any, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from skinning.errors import SkinningError, at_line, unknown_name
from skinning.scene.document import Table, line_of

Number = Annotated[float, Field(strict=True, ge=-1e12, le=1e12)]
Positive = Annotated[float, Field(strict=True, ge=1e-9, le=1e12)]
Share = Annotated[float, Field(strict=True, ge=0, le=1)]
Whole = Annotated[
    int,
    Field(strict=True),
    BeforeValidator(lambda value: int(value) if isinstance(value, float) and value.is_integer() else value),
]
AnyCase = BeforeValidator(lambda value: value.lower() if isinstance(value, str) else value)
Flag = Annotated[bool, Field(strict=True)]
Three = Annotated[list[Number], Field(min_length=3, max_length=3)]
Four = Annotated[list[Number], Field(min_length=4, max_length=4)]

Model = TypeVar("Model", bound="Fields")


class Fields(BaseModel):
    """A mapping in a scene file."""

    model_config = ConfigDict(
        extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True, use_attribute_docstrings=True, defer_build=True
    )
    # A slot, as pydantic's private attributes cost more than the rest of a key's validation.
    __slots__ = ("_table",)

    @model_validator(mode="wrap")
    @classmethod
    def _located(cls, data: Any, validate: Callable[[Any], Self]) -> Self:
        if not isinstance(data, Table):
            return validate(data)
        known = _written_names(cls)
        for name in data:
            if name not in known:
                with at_line(data.path, data.lines[name]):
                    if name.isdigit() and data[name] is None:
                        raise SkinningError(f'stray ",{name}": write numbers with a decimal point')
                    if ":" in name and name.partition(":")[0] in known:
                        raise SkinningError(f'"{name}" needs a space after its colon')
                    raise unknown_name("field", name, known)
        fields = validate(data)
        object.__setattr__(fields, "_table", data)
        try:
            fields.check()
        except SkinningError:
            with fields.at():  # Finding the line costs more than the check, and a clip may have thousands of keys.
                raise
        return fields

    def __copy__(self) -> Self:
        copy = super().__copy__()
        object.__setattr__(copy, "_table", getattr(self, "_table", None))
        return copy

    def check(self) -> None:
        """Refuse fields that are each valid but do not go together."""

    def at(self, *steps: str | int) -> AbstractContextManager[None]:
        """Give errors inside the line of this mapping, or of a field below it."""
        table = getattr(self, "_table", None)
        return nullcontext() if table is None else at_line(table.path, line_of(table, *steps))

    def given(self, *names: str) -> list[str]:
        """Those of `names` that the file has written."""
        written = self.model_fields_set
        return [name for name in names if name in written and getattr(self, name) is not None]

    def at_most_one(self, *names: str) -> None:
        if len(given := self.given(*names)) > 1:
            raise SkinningError(f'give "{given[0]}" or "{given[1]}", not both')


@cache
def _written_names(model: type[Fields]) -> tuple[str, ...]:
    return tuple(field.alias or name for name, field in model.model_fields.items())


def validated(model: type[Model], table: Table) -> Model:
    try:
        return model.model_validate(table)
    except ValidationError as failure:
        error = failure.errors()[0]
    steps = [step for step in error["loc"] if not str(step).startswith("<")]  # A union's tags are in angle brackets.
    name = next((step for step in reversed(steps) if isinstance(step, str)), "scene")
    found, limits = error["input"], error.get("ctx", {})
    shown = (
        "nothing"
        if found is None
        else "a mapping"
        if isinstance(found, dict)
        else "a list"
        if isinstance(found, list)
        else f'"{str(found)[:40]}"'
    )
    with at_line(table.path, line_of(table, *steps)):
        match error["type"]:
            case "missing":
                raise SkinningError(f'the field "{name}" is missing')
            case "literal_error" if isinstance(found, str) and name != "version":
                raise unknown_name(name, found, limits["expected"].replace(" or ", ", ").replace("'", "").split(", "))
            case "too_short" | "too_long":
                count = limits.get("min_length", limits.get("max_length"))
                raise SkinningError(f'"{name}" needs {count} {"value" if count == 1 else "values"}, not {len(found)}')
            case "model_type" | "dict_type":
                raise SkinningError(f'"{name}" should be a mapping of the form {{name: value}}, not {shown}')
            case "float_type" if isinstance(found, str) and re.fullmatch(r"[-+.\d]+([ ;]+[-+.\d]+)+", found):
                raise SkinningError(f'"{name}" needs commas between the numbers {shown}')
        cause = error["msg"].removeprefix("Input ").replace("a valid", "a").replace("a integer", "a whole number")
        raise SkinningError(f'"{name}" {cause}, not {shown}')
