"""How a parameter is declared and checked."""

from __future__ import annotations

import dataclasses
import difflib
import functools
import math
import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeVar


class ParameterError(ValueError):
    """A parameter has an unknown name or an unusable value."""


@dataclass(frozen=True)
class Parameter:
    name: str
    default: bool | int | float | str
    description: str
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    read_only: bool = False  # fixed once the node has started

    def checked(self, value: object) -> bool | int | float | str:
        """The value in this parameter's type, or a ParameterError that says what is allowed."""
        if isinstance(self.default, bool):
            if not isinstance(value, bool):
                raise self._refusal("true or false", value)
            return value
        if isinstance(self.default, str):
            if not isinstance(value, str) or (self.choices and value not in self.choices):
                raise self._refusal(f"one of {', '.join(self.choices)}" if self.choices else "text", value)
            return value
        whole = isinstance(self.default, int)
        low, high = self.limits or (-math.inf, math.inf)
        number = _as_number(value)
        if not (math.isfinite(number) and low <= number <= high) or (whole and not number.is_integer()):
            raise self._refusal(f"a {'whole ' if whole else ''}number from {low:g} to {high:g}", value)
        return int(number) if whole else number

    def _refusal(self, allowed: str, value: object) -> ParameterError:
        return ParameterError(f"{self.name} must be {allowed}, not {value!r}")


def _as_number(value: object) -> float:
    # Text is accepted because PyYAML reads 1e4 as a string.
    if isinstance(value, bool) or not isinstance(value, numbers.Real | str):
        return math.nan
    try:
        return float(value)
    except (ValueError, OverflowError):
        return math.nan


def parameter(
    default: bool | int | float | str,
    description: str,
    *,
    limits: tuple[float, float] | None = None,
    choices: tuple[str, ...] = (),
    read_only: bool = False,
) -> Any:
    """Declares a field of a Settings class."""
    details = {"description": description, "limits": limits, "choices": choices, "read_only": read_only}
    return dataclasses.field(default=default, metadata=details)


def unknown_name(name: str, known: Iterable[str]) -> ParameterError:
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0.5)
    hint = f"; did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""
    return ParameterError(f"unknown parameter {name!r}{hint}")


SettingsType = TypeVar("SettingsType", bound="Settings")


@dataclass(frozen=True)
class Settings:
    """A set of parameters that is valid as a whole from the moment it exists."""

    def __post_init__(self) -> None:
        for name, declared in self.parameters().items():
            object.__setattr__(self, name, declared.checked(getattr(self, name)))

    @classmethod
    @functools.cache
    def parameters(cls) -> dict[str, Parameter]:
        fields: Iterable[Any] = dataclasses.fields(cls)
        return {field.name: Parameter(field.name, field.default, **field.metadata) for field in fields}

    @functools.lru_cache(maxsize=16)  # noqa: B019  (it keeps a few small, frozen objects alive)
    def varied(self: SettingsType, /, **changes: bool | int | float | str) -> SettingsType:
        """For changes that are made on every frame, where checking all parameters again would show."""
        return self.updated(**changes)

    def updated(self: SettingsType, /, **changes: object) -> SettingsType:
        for name in changes:
            if name not in self.parameters():
                raise unknown_name(name, self.parameters())
        return dataclasses.replace(self, **changes)
