"""Validation errors in a recipe's own terms: line, source, key and mend."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from cloudwind.recipe.yaml_tree import line_of
from cloudwind.storage.location import without_secrets

_MOST_SHOWN = 10
_WORDING = {
    "missing": "is missing",
    "model_type": "should be a mapping of keys and values",
    "dict_type": "should be a mapping of keys and values",
    "tuple_type": "should be a list",
    "string_type": "should be text",
}


def describe_errors(error: ValidationError, given: Any, label: str, place: str, called: str) -> str:
    found: dict[str, tuple[int | None, list[str]]] = {}
    for detail in error.errors():
        path, line = _locate(given, detail)
        found.setdefault(path, (line, []))[1].append(_problem(detail))
    lines = []
    for path, (line, problems) in found.items():
        # Each member of a union objects; the one that got furthest knows best.
        if path and any(other.startswith(f"{path}.") for other in found):
            continue
        where = f"{label}, line {line}" if line else place
        lines.append(f"{where}: {called}: {f'{path}: ' if path else ''}{', or '.join(dict.fromkeys(problems))}")
    return without_secrets("\n".join(lines[:_MOST_SHOWN]))


def _locate(given: Any, detail: ErrorDetails) -> tuple[str, int | None]:
    steps = list(detail["loc"])
    if detail["type"] == "key":
        steps.append(detail["ctx"]["key"])
    path, line, node = [], None, given
    for step in steps:
        if isinstance(node, Mapping):
            key = next((key for key in node if str(key).casefold() == str(step).casefold()), None)
        else:
            key = step if isinstance(node, list) and isinstance(step, int) and step < len(node) else None
        if key is not None:
            path.append(str(key + 1) if isinstance(node, list) else str(key))
            line, node = line_of(node, key) or line, node[key]
    if detail["type"] == "missing" and isinstance(steps[-1], str):
        path.append(steps[-1])
    return ".".join(path), line


def _problem(detail: ErrorDetails) -> str:
    message = _WORDING.get(detail["type"], detail["msg"].removeprefix("Value error, ").removeprefix("Input "))
    own_words = detail["type"] in ("key", "value_error", "missing")
    if own_words or not isinstance(detail["input"], str | int | float):
        return message
    return f"{message}, not '{str(detail['input'])[:80]}'"
