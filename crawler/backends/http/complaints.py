"""Errors that come with the status 200, in the forms that APIs commonly give them."""

import json
import re
from collections.abc import Collection, Sequence
from typing import Any

from crawler.backends.http.expressions import Expression, UnexpectedReply, describe
from crawler.backends.http.transport.errors import Unavailable
from crawler.backends.http.transport.replies import Reply

_ERROR_KEYS = frozenset(
    {"error", "errors", "Error", "Errors", "err", "exception", "fault", "errmsg", "errcode"}
    | {"error_code", "errorCode", "error_message", "errorMessage", "error_msg"}
)
_NO_ERROR = frozenset({"0", "200", "false", "no", "no error", "none", "null", "ok", "success"})
_SUCCESS_FLAGS = frozenset({"ok", "success"})
_PARTIAL_FLAGS = frozenset({"timed_out", "incomplete_results"})
_STATUS_KEYS = frozenset({"status", "stat", "code", "statusCode", "status_code", "result"})
_MESSAGE_KEYS = frozenset({"message", "Message", "msg", "detail", "reason"})
_SIGNS = _ERROR_KEYS | _SUCCESS_FLAGS | _PARTIAL_FLAGS | _STATUS_KEYS | _MESSAGE_KEYS
_FAILED = re.compile(r"error|fail(ed|ure)?|[45]\d\d", re.IGNORECASE)
_TROUBLE = re.compile(
    r"internal|server error|went wrong|unavailable|time[d ]*out|try again|too many|rate.?limit|"
    r"quota|maintenance|overload|busy|exception",
    re.IGNORECASE,
)
_NOT_FOUND = re.compile(r"not.?found|could not resolve to|does not exist", re.IGNORECASE)
_FORBIDDEN = re.compile(r"forbidden|private|denied|not authori|unauth|permission", re.IGNORECASE)
_DEEPEST_LIST = 5
_LONGEST_KIND = 100


def list_in(reply: Reply, items: Expression, where: str) -> list[Any]:
    """The entries of a reply that is about no one node. Raises UnexpectedReply for an error."""
    found = [] if reply.is_empty else items(reply.json)
    refuse_error(reply.json, has_content=type(found) is list and bool(found))
    if type(found) is not list:
        raise UnexpectedReply(f"has no list at `{where}`: it is {describe(reply.json)}")
    return found


def refuse_error(body: Any, *, has_content: bool) -> None:
    """Raise UnexpectedReply if a reply reports an error.

    A key such as `error` or `status` may be a node's own field. So beside content only a report
    of the server's trouble counts.
    """
    if type(body) is not dict or _SIGNS.isdisjoint(body):
        return
    for key in sorted(_SIGNS.intersection(body)):
        value = body[key]
        if key in _PARTIAL_FLAGS:
            is_error = value is True
        elif key in _SUCCESS_FLAGS:
            is_error = value is False and not has_content
        elif key in _ERROR_KEYS and has_content:
            # A list of errors is about single entries.
            is_error = type(value) is not list and bool(_TROUBLE.search(str(value)))
        elif key in _ERROR_KEYS:
            is_error = _reports(value)
        else:
            sign = _FAILED.fullmatch if key in _STATUS_KEYS else _TROUBLE.search
            is_error = not has_content and bool(sign(str(value))) and not holds_list(body)
        if is_error:
            raise UnexpectedReply(_quoting(key, value))


def _reports(value: Any) -> bool:
    """Return whether an error field holds an error. Some APIs always send one, with code 0."""
    if type(value) is dict and "code" in value:
        value = value["code"] if value["code"] is not None else value.get("message")
    return bool(value) and str(value).lower() not in _NO_ERROR


def refuse_stranger(body: Any, before: Any) -> None:
    """Raise if a reply without entries, after a page that promised more, is no page at all."""
    if holds_list(body):
        return
    if type(body) is not type(before):
        raise UnexpectedReply("is of another kind than the page before")
    for key, value in body.items() if type(body) is dict else ():
        if key not in before and value and type(value) is str and key not in _STATUS_KEYS:
            raise UnexpectedReply(_quoting(key, value))


def refuse_graphql_error(body: Any, fields: Collection[str], *, has_content: bool) -> bool:
    """Raise for a GraphQL reply without the node, or with an error in one of these fields.

    Returns whether single entries of the list were lost to errors.

    Raises:
        Unavailable: The node is unknown, or closed to us.
        UnexpectedReply: Any other error.
    """
    if type(body) is not dict:
        return False
    data, errors = body.get("data"), body.get("errors") or []
    lacks_node = type(data) is dict and all(value is None for value in data.values())
    lost_entries = False
    for error in errors if type(errors) is list else [errors]:
        path = error.get("path") if type(error) is dict else None
        path = path if type(path) is list else []
        has_data = type(data) is dict and not lacks_node
        if has_data and not all(type(key) is int or str(key) in fields for key in path):
            continue
        if has_content and any(type(key) is int for key in path):
            lost_entries = True
            continue
        problem, text = _quoting("errors", error), _code_or_message(error)
        if not has_content and (len(path) == 1 or lacks_node) and _NOT_FOUND.search(text):
            raise Unavailable("missing", f"the reply {problem}")
        if not has_content and path and _FORBIDDEN.search(text):
            raise Unavailable("hidden", f"the reply {problem}")
        raise UnexpectedReply(problem)
    if lacks_node and data:
        raise Unavailable("missing", "the reply has null in its place")
    return lost_entries


def errors_by_node(body: Any, nodes: Sequence[str]) -> dict[str, str]:
    """Return the kind of error that a batch's reply gives for each node, unless it is "not found".

    An error names its node by a place in its `path`, as in GraphQL, or by the id in some field.
    """
    errors = body.get("errors") if type(body) is dict else None
    kinds = {}
    for error in errors if type(errors) is list else ():
        fields = error if type(error) is dict else {}
        path = path if type(path := fields.get("path")) is list else []
        places = [key for key in path if type(key) is int and 0 <= key < len(nodes)]
        text = _code_or_message(error)
        named = [it for it in fields.values() if it in nodes]
        for node in [nodes[places[0]]] if places else named:
            if not _NOT_FOUND.search(text):
                kinds[node] = text.replace(node, "")[:_LONGEST_KIND]
    return kinds


def _code_or_message(error: Any) -> str:
    """Return an error's code or message. Its stack trace or field names could say anything."""
    if type(error) is not dict:
        return str(error)
    extensions = error.get("extensions")
    code = extensions.get("code") if type(extensions) is dict else None
    return str(code or error.get("type") or error.get("message"))


def holds_list(value: Any, depth: int = _DEEPEST_LIST) -> bool:
    if type(value) is dict and depth:
        return any(holds_list(item, depth - 1) for item in value.values())
    return type(value) is list


def _quoting(key: str, value: Any) -> str:
    return f"reports an error at `{key}`: {json.dumps(value, ensure_ascii=False)}"
