"""The methods of a run, built in or the user's own, each under the name of its row."""

import pkgutil
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from psml_utils.arrays import Array
from psml_utils.checks import InputError, NotApplicable
from psml_utils.estimators import Fit
from psml_utils.methods import INTERVALS, METHODS, run_method
from psml_utils.models import Data
from psml_utils.rules import takes
from psml_utils.scenarios import Scenario

Method = str | Callable[..., Any]
Methods = Method | Sequence[Method] | Mapping[str, Method]
_OURS: dict[str, Mapping[str, Any]] = {"methods": METHODS, "intervals": INTERVALS}


def line_up(methods: Methods, kind: str = "methods") -> dict[str, Method]:
    """Each row's name, with the name of one of our methods or intervals, or with the user's function."""
    given = [methods] if isinstance(methods, str) or callable(methods) else methods
    given = given.tolist() if hasattr(given, "tolist") else given  # such as table["method"].unique()
    if not isinstance(given, Sequence | Mapping) or not given:
        raise InputError(f"{kind} must be a list with one or more entries, each {_allowed(kind)}.")
    if isinstance(given, Mapping):
        return {str(name): _resolve(method, kind) for name, method in given.items()}
    rows: dict[str, Method] = {}
    for entry in given:
        method = _resolve(entry, kind)
        name = entry.rpartition(":")[2] if isinstance(entry, str) else _name_of(method)
        if rows.setdefault(name, method) != method:
            raise InputError(f"Two {kind} are called {name}. Name them, as in {kind}={{'one': f, 'two': g}}.")
    return rows


def fit_of(name: str, method: Method, scenario: Scenario, data: Data, rng: np.random.Generator) -> Fit:
    """Run a method on a batch. What a user's function raises or returns wrongly is reported by its name."""
    if isinstance(method, str):
        return run_method(method, scenario.model, data, scenario.rule, scenario.settings, rng)
    who = _who("method", name, method)
    answer = _call(who, method, scenario, data, rng=rng)
    fit = answer if isinstance(answer, Fit) else Fit(answer)
    return replace(fit, value=_checked(who, fit.value, len(data)))


def ends_of(
    name: str, interval: Method, scenario: Scenario, data: Data, rng: np.random.Generator, level: float
) -> Array:
    """As `fit_of`, for the ``(2, batch)`` ends of an interval."""
    if isinstance(interval, str):
        return np.array(INTERVALS[interval](scenario.model, data, scenario.rule, level))
    who = _who("interval", name, interval)
    answer = _call(who, interval, scenario, data, rng=rng, level=level)
    try:
        ends = np.array(answer, float)
    except (TypeError, ValueError):
        ends = np.empty(0)
    if ends.shape != (2, len(data)) or not (ends[0] <= ends[1]).all():
        raise InputError(
            f"{who} must return (lower, upper): two arrays with a number for each of the {len(data)} "
            "data sets, none of them NaN, and no lower end above its upper end."
        )
    return ends


def _who(kind: str, name: str, function: Method) -> str:
    own = _name_of(function)
    return f"The {kind} {name}" + ("" if own == name else f" (the function {own})")


def _call(who: str, function: Callable[..., Any], scenario: Scenario, data: Data, **offered: Any) -> Any:
    # On a copy, because the other methods must see the same data.
    own = replace(data, x=data.x.copy("K"), y=data.y.copy(), selected=data.selected.copy())
    taken = {name: value for name, value in offered.items() if takes(function, name)}
    try:
        return function(scenario.model, own, scenario.rule, **taken)
    except NotApplicable:
        raise
    except Exception as error:
        inside = traceback.extract_tb(error.__traceback__)[1:]
        call = ", ".join(["model, data, rule", *(f"{name}={name}" for name in taken)])
        where = f"at line {inside[0].lineno} of its code" if inside else f"when called as f({call})"
        raise InputError(f"{who} raised {type(error).__name__} {where}: {error}") from error


def _checked(who: str, answer: Any, count: int) -> Any:
    value = np.asarray(answer, dtype=object if isinstance(answer, tuple) else None)
    if value.shape != (count,) or value.dtype.kind not in "iuf":
        found = f"an array of shape {value.shape}" if value.dtype.kind in "iuf" else f"{answer!r:.40}"
        raise InputError(
            f"{who} must return a Fit, or one number for each of the {count} data sets, not {found}. "
            "The winner's first stage, for example, is data.x[np.arange(len(data)), data.selected]."
        )
    if bad := np.count_nonzero(~np.isfinite(value)):
        raise InputError(
            f"{who} returned NaN or infinity for {bad} of {count} data sets. Give each a number."
        )
    return value


def _allowed(kind: str) -> str:
    return f"one of {', '.join(_OURS[kind])}, a function of (model, data, rule), or 'module:function'"


def _resolve(method: Any, kind: str) -> Method:
    if isinstance(method, str) and ":" in method:
        try:
            method = pkgutil.resolve_name(method)
        except Exception as error:  # importing runs the user's module, which may raise anything
            raise InputError(
                f"Cannot load the method {method}: {type(error).__name__}: {error}. "
                "Check the spelling, and that the module is in the current folder or installed."
            ) from error
    if callable(method):
        return next((name for name, ours in _OURS[kind].items() if ours is method), method)
    if not isinstance(method, str) or method not in _OURS[kind]:
        raise InputError(f"Each of {kind} must be {_allowed(kind)}; {method!r:.60} is not.")
    return method


def _name_of(method: Any) -> str:
    inner = getattr(method, "func", method)  # of a partial
    return inner if isinstance(inner, str) else getattr(inner, "__name__", type(inner).__name__)
