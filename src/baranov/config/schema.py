"""The base of every table in an assessment file, and the wording of its errors."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    Strict,
    ValidationError,
    model_validator,
)

from baranov.common.errors import InputError, suggest
from baranov.common.limits import MAX_AGES


class Section(BaseModel):
    """A table of settings. Unknown keys, text for numbers, and infinities are errors."""

    model_config = ConfigDict(strict=True, frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            for key in given:
                if key not in cls.model_fields:
                    raise ValueError(f"unknown key '{key}'. {suggest(str(key), cls.model_fields)}")
        return given

    def one_of(self, *keys: str, required: bool = True) -> None:
        """Refuse settings that give more than one of these keys, or none where one is required."""
        count = sum(getattr(self, key) is not None for key in keys)
        if count > 1 or (required and not count):
            raise ValueError(f"give {'exactly' if required else 'at most'} one of: {', '.join(keys)}.")


def _ordered[N: (int, float)](span: tuple[N, N]) -> tuple[N, N]:
    if span[0] > span[1]:
        raise ValueError(f"{list(span)} runs backwards. Write [first, last].")
    return span


def _within_ages(span: tuple[int, int]) -> tuple[int, int]:
    if span[1] >= MAX_AGES:
        raise ValueError(f"{span[1]} is over the limit of {MAX_AGES - 1} for an age. Correct it.")
    return span


def at_most(limit: int) -> BeforeValidator:
    """A limit on the entries of a table of settings, checked before any of them is."""

    def check(given: Any) -> Any:
        if isinstance(given, Mapping) and len(given) > limit:
            raise ValueError(f"has {len(given)} entries, over the limit of {limit}. Combine some, or leave them out.")
        return given

    return BeforeValidator(check)


def _usable_name(name: str) -> str:
    # Names become parts of PyMC and netCDF variable names.
    if not name[:1].isalnum() or name != name.strip() or not name.isprintable() or "/" in name or "::" in name:
        raise ValueError(f"the name '{name}' must start with a letter or digit and hold no '/' or '::'. Rename it.")
    return name


Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Name = Annotated[str, AfterValidator(_usable_name)]
_Whole = Annotated[int, Strict(), Field(ge=0, le=1_000_000_000)]
Span = Annotated[tuple[_Whole, _Whole], Strict(False), AfterValidator(_ordered)]
Ages = Annotated[Span, AfterValidator(_within_ages)]
Lengths = Annotated[tuple[NonNegative, NonNegative], Strict(False), AfterValidator(_ordered)]


def validate[S: Section](section: type[S], document: Mapping[str, Any], source: str) -> S:
    """Check a document against a schema, naming every faulty key."""
    try:
        return section.model_validate(document)
    except ValidationError as failure:
        raise InputError("\n".join(_describe(error, document, source) for error in failure.errors())) from None


def _describe(error: Mapping[str, Any], document: Any, source: str) -> str:
    keys = []
    # Pydantic's path also holds the tags of unions; only what the user wrote is worth showing.
    for part in error["loc"]:
        if isinstance(document, Mapping) and part in document:
            keys.append(str(part))
            document = document[part]
    if error["type"] == "missing":
        last = error["loc"][-1]
        cause = "needs two numbers, [first, last]." if isinstance(last, int) else f"'{last}' is missing. Add it."
    elif error["type"] == "value_error":
        cause = str(error["ctx"]["error"])
    elif error["type"] == "union_tag_not_found":
        cause = f"{error['ctx']['discriminator']} is missing. Add it."
    elif error["type"] == "union_tag_invalid":
        known = error["ctx"]["expected_tags"].replace("'", "").split(", ")
        cause = (
            f"unknown {error['ctx']['discriminator']}, '{error['ctx']['tag']}'. {suggest(error['ctx']['tag'], known)}"
        )
    elif error["type"] in ("model_type", "dict_type", "model_attributes_type"):
        cause = f"should be a table of keys and values, not {error['input']!r}."
    elif error["type"] == "too_long" and error["ctx"]["field_type"] == "List":
        cause = f"has {len(error['input'])} values, over the limit of {error['ctx']['max_length']}. Give fewer."
    elif error["type"] in ("tuple_type", "too_long"):
        cause = f"should be two numbers, [first, last], not {error['input']!r}."
    else:
        cause = f"{error['msg'].replace('Input should', 'should')}, not {error['input']!r}."
    return f"{source}, key {'.'.join(keys)}: {cause}" if keys else f"{source}: {cause}"
