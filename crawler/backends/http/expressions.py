"""JMESPath expressions as functions of a decoded reply."""

import re
from collections.abc import Callable
from typing import Any

import jmespath
import jmespath.functions
import jmespath.visitor

from estimation.base.display import printable

Expression = Callable[[Any], Any]

_PLAIN_PATH = re.compile(r"[A-Za-z_]\w*(\.[A-Za-z_]\w*)*", re.ASCII)
_COUNT_AS_TEXT = re.compile(r"\d{1,18}|\d{1,3}(,\d{3}){1,5}", re.ASCII)


class UnexpectedReply(Exception):
    """A reply is not what the source describes. The message goes on from 'the reply ...'."""


class _Functions(jmespath.functions.Functions):  # type: ignore[misc]
    @jmespath.functions.signature({"types": ["string", "null"]})  # type: ignore[untyped-decorator]
    def _func_year(self, date: str | None) -> int | None:
        return int(date[:4]) if date and date[:4].isdecimal() else None


_INTERPRETER = jmespath.visitor.TreeInterpreter(jmespath.Options(custom_functions=_Functions()))


def compile_expression(text: str) -> Expression:
    """Return a function that evaluates the text, or raise ValueError if it is not JMESPath.

    Plain paths skip the slow interpreter.
    """
    if text == "@":
        return lambda value: value
    if is_plain_path(text):
        keys = text.split(".")

        def follow(value: Any) -> Any:
            for key in keys:
                value = value.get(key) if type(value) is dict else None
            return value

        return follow
    tree = jmespath.compile(text).parsed
    _check_functions(tree)

    def search(value: Any) -> Any:
        try:
            return _INTERPRETER.visit(tree, value)
        except (ValueError, TypeError, ArithmeticError, LookupError, RecursionError):
            # The library's message quotes the reply, at any length.
            raise UnexpectedReply(f"holds a value of the wrong type for `{text}`") from None

    return search


def compile_optional(text: str | None) -> Expression | None:
    return None if text is None else compile_expression(text)


def compile_lenient(text: str) -> Expression:
    """Return an expression that gives None for a value of the wrong type, instead of raising."""
    return _or_null(compile_expression(text))


def compile_id(text: str, prefix: str = "") -> Expression:
    """Return an expression that gives an id, or None where there is none that can be read."""
    expression = compile_expression(text)
    return _or_null(lambda value: as_id(expression(value), prefix))


def _or_null(expression: Expression) -> Expression:
    def search(value: Any) -> Any:
        try:
            return expression(value)
        except UnexpectedReply:
            return None

    return search


def _check_functions(tree: Any) -> None:
    """Refuse an unknown function, which the library would notice only when a reply reaches it."""
    if isinstance(tree, dict):
        if tree["type"] == "function_expression" and tree["value"] not in _Functions.FUNCTION_TABLE:
            raise ValueError(f"there is no function {tree['value']}()")
        for child in tree["children"]:
            _check_functions(child)


def is_true(value: Any) -> bool:
    """Return whether a value is true in JMESPath, where the number 0 is."""
    return bool(value) or type(value) in (int, float)


def is_plain_path(text: str) -> bool:
    return _PLAIN_PATH.fullmatch(text) is not None


def lacks_path(value: Any, text: str) -> bool:
    """Whether a plain path's key is absent, as after a typo, rather than null."""
    if not is_plain_path(text):
        return False
    for key in text.split("."):
        if value is None:
            return False
        if type(value) is not dict or key not in value:
            return True
        value = value[key]
    return False


def as_id(value: Any, prefix: str = "") -> str | None:
    """A JSON value as an id. A float is refused if it may have lost digits."""
    if type(value) is str:
        return value.removeprefix(prefix)
    if type(value) is int:
        return str(value)
    if value is None:
        return None
    if type(value) is float and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    raise UnexpectedReply(f"has {describe(value)} where an id (text or a whole number) should be")


def as_count(value: Any) -> int | None:
    """A declared number of entries, or None for what is none, such as "1.2K".

    APIs also say 'unknown' with -1, or with the largest number that a type holds.
    """
    if isinstance(value, str) and _COUNT_AS_TEXT.fullmatch(value.strip()):
        value = int(value.replace(",", ""))
    return int(value) if type(value) in (int, float) and 0 <= value < 2**31 - 1 else None


def describe(value: Any) -> str:
    """The kind of a JSON value, and an object's keys, to help mend an expression."""
    if isinstance(value, dict):
        keys = ", ".join(printable(key) for key in list(value)[:12] if len(key) <= 40)
        return f"an object with the keys {keys}" if keys else "an empty object"
    kinds = {list: "a list", str: "text", bool: "true or false", type(None): "null"}
    return kinds.get(type(value), f"the number {value}")
