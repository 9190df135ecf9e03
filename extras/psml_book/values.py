"""A chapter's parameters, and the reading of a value given for one.

papermill passes ``[3, 4]`` or ``1e-3`` on as text. Here a value takes the kind of its default.
"""

import ast
import math
import re
from dataclasses import dataclass
from typing import Any

from psml_utils.checks import InputError

WORDS = {"true": True, "false": False, "none": None, "null": None, "inf": math.inf}
FUNCTION = re.compile(r"([A-Za-z_][\w.]*):[A-Za-z_][\w.]*")  # my_module:mine


@dataclass(frozen=True)
class Parameter:
    name: str
    source: str  # of the default
    comment: str

    @property
    def is_literal(self) -> bool:
        return self.default is not None or self.source == "None"

    @property
    def default(self) -> Any:
        """None if it is not a literal, so that it says nothing about the type."""
        try:
            return ast.literal_eval(self.source)
        except ValueError:
            return None

    def defaults_to(self, value: Any) -> bool:
        return self.is_literal and as_lists(self.default) == as_lists(value)


def assignments(source: str) -> dict[str, Parameter]:
    """The lines ``name = default  # comment`` of a cell."""
    lines = source.encode().splitlines()  # ast counts columns in bytes
    found = {}
    for statement in ast.parse(source).body:
        match statement:
            case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), _, ast.expr() as value):
                rest = lines[(statement.end_lineno or 0) - 1][statement.end_col_offset :].decode()
                found[name] = Parameter(name, ast.unparse(value), rest.partition("#")[2].strip())
    return found


def typed(name: str, given: Any, default: Any) -> Any:
    """`given`, be it text or a value already, as the kind of thing that `default` is."""
    value = _read(given)
    if value is None:
        if default is not None:
            raise InputError(f"{name} needs a value such as {default!r}, not {given!r}")
        return None
    if isinstance(default, str):
        return value if isinstance(value, str) else str(given)
    if isinstance(default, list | tuple):
        items = value if isinstance(value, list) else [value]
        if not items and default:
            raise InputError(f"{name} needs at least one value")
        if default and all(_is_number(item) for item in default):
            return [_number(name, item, default) for item in items]
        return items
    if default is None and isinstance(value, str) and value == given and value.lstrip()[:1] in ("[", "("):
        raise InputError(f"{name}: cannot read the list {given}")
    if isinstance(default, bool):
        if not isinstance(value, bool):
            raise InputError(f"{name} must be true or false, not {given!r}")
    elif _is_number(default):
        value = _number(name, value, default)
        if isinstance(default, int) and not isinstance(value, int):
            raise InputError(f"{name} must be a whole number, not {given}")
    return value


def as_lists(value: Any) -> Any:
    """`value` with lists for tuples, as YAML and papermill carry it."""
    return [as_lists(item) for item in value] if isinstance(value, list | tuple) else value


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _number(name: str, value: Any, default: Any) -> float:
    if not _is_number(value):
        hint = ". A list has commas between its values" if len(str(value).split()) > 1 else ""
        raise InputError(f"{name} takes a value such as {default!r}; {value!r} is no number{hint}")
    examples = default if isinstance(default, list | tuple) else [default]
    whole = all(isinstance(example, int) for example in examples)
    return int(value) if whole and isinstance(value, float) and value.is_integer() else value


def _read(given: Any) -> Any:
    """Text as a Python literal in which words need no quotes and a list no brackets, if it is one."""
    if isinstance(given, list | tuple):
        return [_read_item(item) for item in given]
    if not isinstance(given, str):
        return given
    for text in (given, FUNCTION.sub(lambda match: repr(match[0]), given)):
        try:
            return _evaluate(ast.parse(text.strip(), mode="eval").body)
        except (SyntaxError, ValueError):
            continue
    return given


def _read_item(item: Any) -> Any:
    """YAML takes ``1e-3`` for text, also within a list. Other text there was meant as text."""
    value = _read(item)
    return item if isinstance(item, str) and not isinstance(value, float) else value


def _evaluate(node: ast.expr) -> Any:
    match node:
        case ast.List(items) | ast.Tuple(items):
            return [_evaluate(item) for item in items]
        case ast.Name(word):
            return WORDS.get(word.lower(), word)
        case ast.Dict(keys, values):
            return {_evaluate(key): _evaluate(value) for key, value in zip(keys, values) if key}
    value = ast.literal_eval(node)
    if not isinstance(value, int | float | str | None):
        raise ValueError("papermill cannot pass this on")
    return value
