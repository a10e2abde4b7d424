"""Check a source's tables, and name what is wrong in the user's own terms."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, get_args

import msgspec
from yarl import URL

from crawler.backends.http.calls.offers import check_offers
from crawler.backends.http.expressions import compile_expression
from crawler.backends.http.lists.paging import place_of_param
from crawler.backends.http.schema import Endpoint, ListRequest, Rule, SourceFile, TomlTable
from crawler.backends.http.transport.requests import graphql_in, open_texts
from crawler.backends.http.transport.urls import ID_IN_PATH
from crawler.backends.secrets import looks_secret
from estimation.base.errors import InputError
from estimation.base.options import suggest

_EXPRESSION_KEYS = {"items", "id", "ids", "keep", "subject", "declared", "total", "next", "more"}
_PAGING_KEYS = {
    "none": (),
    "link": ("missing_ends",),
    "url": ("next", "missing_ends"),
    "continuation": ("next", "missing_ends", "place"),
    "cursor": ("next", "missing_ends", "place", "param", "first"),
    "page": ("next", "missing_ends", "place", "param", "first", "empty_pages"),
    "offset": ("next", "missing_ends", "place", "param", "first", "empty_pages"),
}
_SYNTAX = re.compile(r"""[\s"'`(){}<>;]""")
_MUTATION = re.compile(r"^\s*(mutation|subscription)\b[^{}]*\{", re.M)
_PAGING_PLACEHOLDER = re.compile(r"\{(cursor|page|offset|after|next)\}")
_TYPE_WORDS = {"object": "table", "str": "text", "int": "whole number", "float": "number"}
_SECRET_ADVICE = (
    "It would be stored with the crawl. Name a FAIRCRAWL_* variable under [headers] or [query] in "
    "a TOML source instead"
)


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Begin the message of any InputError from the block with the source's name."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def check_names(
    table: Mapping[str, Any], kind: type[TomlTable] = SourceFile, path: str = ""
) -> None:
    """Refuse unknown keys and unknown choices, with the nearest right one."""
    fields = {field.encode_name: field.type for field in msgspec.structs.fields(kind)}
    for key, value in table.items():
        if key not in fields:
            hint = suggest(str(key), fields)
            if key in ("query", "variables") and issubclass(kind, Endpoint):
                hint = f"For GraphQL, write body.{key}."
            elif key in SourceFile.__struct_encode_fields__:
                hint = "It belongs at the top of the file, above the first [table]."
            elif not path and (home := _table_with(key)) and not hint.startswith("Did"):
                hint = f"It belongs under [{home}]."
            raise InputError(f"unknown key '{path}{key}'. {hint}")
        options = list(_options(fields[key]))
        choices = [option for option in options if isinstance(option, str)]
        for item in value if isinstance(value, list | tuple) else [value]:
            if choices and isinstance(item, str) and item not in choices:
                raise InputError(f"{path}{key} cannot be {item!r}. {suggest(item, set(choices))}")
            for option in options:
                is_table = isinstance(option, type) and issubclass(option, TomlTable)
                if is_table and isinstance(item, Mapping):
                    check_names(item, option, f"{path}{key}.")


def _options(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from _options(argument)


def _table_with(key: str) -> str | None:
    for field in msgspec.structs.fields(SourceFile):
        if key in getattr(field.type, "__struct_fields__", ()):
            return field.name
    return None


def to_spec(table: Mapping[str, Any]) -> SourceFile:
    try:
        # Not strict, since a number that comes from a parameter is text.
        return msgspec.convert(table, SourceFile, strict=False)
    except msgspec.ValidationError as error:
        problem, _, place = str(error).partition(" - at `$.")
        problem = problem.replace(" | null", "").replace("Object missing required field", "needs")
        if problem.startswith("Expected"):
            problem = re.sub(r"\w+", lambda word: _TYPE_WORDS.get(word[0], word[0]), problem)
            problem = f"e{problem[1:]}".replace("`", "").replace(" | ", " or ")
        raise InputError(f"{place.rstrip('`') or 'the source'}: {problem}.") from None


def clean_base_url(text: str) -> str:
    """The URL in its encoded form. No message quotes it, since it may hold a secret."""
    if "FAIRCRAWL_" in text:
        raise InputError("`url` cannot name a variable. Secrets go under [query] or [headers].")
    try:
        url = URL(text.strip())
        valid = url.scheme in ("http", "https") and re.fullmatch(r"[\w.:%-]+", url.raw_host or "")
    except ValueError:
        valid = False
    if not valid:
        raise InputError("the URL must have the form http://HOST:PORT/PATH, or https://.")
    if url.user is not None or url.password is not None:
        raise InputError(f"the URL holds a user name or password. {_SECRET_ADVICE}.")
    if url.query_string or url.fragment:
        raise InputError(f"a base URL may have no ?query or #fragment. {_SECRET_ADVICE}.")
    return str(url).rstrip("/")


def check_spec(spec: SourceFile) -> None:
    """Refuse what would otherwise fail, or give wrong lists, in the middle of a crawl."""
    if not spec.lists or (spec.neighbors and (spec.out or spec.in_)) or (spec.in_ and not spec.out):
        raise InputError(
            "give either [neighbors], or [out] and perhaps [in]. For a server that speaks "
            'faircrawl\'s own protocol, write extends = "protocol".'
        )
    for role, request in spec.lists.items():
        _check_list(role, request, spec)
        if request.seek:
            _check_list(f"{role}.seek", request.by_page, spec)
    check_offers(spec)
    _check_other_requests(spec)
    attributes = spec.attributes
    for name, text in attributes.items() if isinstance(attributes, dict) else [("", attributes)]:
        _check_expression(f"attributes.{name}".rstrip("."), text)
    for place, rule in enumerate(spec.rules):
        _check_rule(f"rules[{place}]", rule)
    for name, value in [*spec.headers.items(), (spec.auth.header, spec.auth.scheme)]:
        if not re.fullmatch(r"[\w!#$%&'*+.^`|~-]+", name, re.ASCII) or not value.isprintable():
            raise InputError(f"headers.{name} is not a valid HTTP header.")
    if spec.contact and not spec.contact.isprintable():
        raise InputError("the contact must be one line, such as an email address.")


def _check_other_requests(spec: SourceFile) -> None:
    if spec.batch:
        _check_endpoint("batch", spec.batch, "ids")
    if spec.random and (spec.random.is_given or spec.random.last is None):
        _check_endpoint("random", spec.random, None if spec.random.last is None else "id")
    if spec.profile:
        _check_endpoint("profile", spec.profile)
    if resolve := spec.resolve:
        (_check_endpoint if resolve.is_given else _check_table)("resolve", resolve)
        _check_pattern("resolve.unless", resolve.unless)
        if resolve.is_given and not (resolve.id or (spec.profile and spec.profile.id)):
            raise InputError("[resolve] needs `id`: where its reply has the canonical id.")


def _check_rule(where: str, rule: Rule) -> None:
    if not (rule.status or rule.header or rule.body or rule.text):
        raise InputError(f"{where} needs a condition: status, header, body or text.")
    _check_expression(f"{where}.body", rule.body)
    for pattern in (rule.text, *rule.header.values()):
        _check_pattern(where, pattern)


def _check_list(role: str, request: ListRequest, spec: SourceFile) -> None:
    _check_endpoint(role, request)
    paging = request.paging
    _check_table(f"{role}.paging", paging)
    if request.aliases:
        _check_table(f"{role}.aliases", request.aliases)
    if request.declared and not spec.profile:
        raise InputError(
            f"{role}.declared is read from the [profile], and there is none. For a count in the "
            "list's own reply, use `total`."
        )
    for key in msgspec.to_builtins(paging):
        if key not in ("by", "size", "more", "seek", *_PAGING_KEYS[paging.by]):
            raise InputError(f"{role}.paging.{key} has no meaning for paging by {paging.by}.")
    if paging.by in ("cursor", "url", "continuation") and not paging.next:
        raise InputError(f"{role}.paging needs `next`: where a reply has its {paging.by}.")
    if paging.by in ("page", "offset") and isinstance(paging.first, str):
        raise InputError(f"{role}.paging.first must be a whole number.")
    if "place" in _PAGING_KEYS[paging.by]:
        _check_place(role, request)
    numbers_first_page = paging.first is not None or paging.by in ("page", "offset")
    if spec.profile and spec.profile.is_same_request(request) and numbers_first_page:
        raise InputError(
            f"[profile] repeats the request of [{role}]. Leave it out: attributes are then read "
            "from the list's first page."
        )


def _check_table(role: str, table: TomlTable) -> None:
    for key, value in msgspec.structs.asdict(table).items():
        if key in _EXPRESSION_KEYS or (key == "profiles" and isinstance(value, str)):
            _check_expression(f"{role}.{key}", value)


def _check_endpoint(role: str, endpoint: Endpoint, name: str | None = "id") -> None:
    """Check a request's path and body. `name` is the placeholder that it must have."""
    _check_table(role, endpoint)
    if not endpoint.is_given:
        raise InputError(f"{role}: needs `path`.")
    if endpoint.path:
        _check_path(f"{role}.path", endpoint.path)
    for other in {"ids", "seed"} - {name or "seed"}:
        if f"{{{other}}}" in endpoint.path:
            raise InputError(f"{{{other}}} in {role}.path is not under [params].")
    is_in_body = endpoint.body is not None and _check_body(role, endpoint.body, name)
    if endpoint.body is not None and endpoint.method == "GET":
        raise InputError(f"{role}.body is sent by POST: leave `method` out.")
    path = endpoint.path
    is_in_path = ID_IN_PATH.search(path) if name == "id" else f"{{{name}}}" in path
    if name is None or is_in_body or is_in_path:
        return
    if graphql_in(endpoint.body):
        raise InputError(
            f"{role}.body needs the node as a variable, since nothing is filled into a GraphQL "
            f'query. Declare ${name} in the query, and add variables = {{ {name} = "{{{name}}}" }}.'
        )
    where = "path" if endpoint.body is None else "body"
    raise InputError(f"{role}.{where} needs {{{name}}} where the node's id goes.")


def _check_body(role: str, body: Mapping[str, Any], name: str | None) -> bool:
    """Check a request's body, and return whether it has a place for the node."""
    if _MUTATION.search((graphql_in(body) or "").split("}")[0]):
        raise InputError(f"{role}.body must be a query, since a request may be sent again.")
    has_id = False
    for key, text in open_texts(body):
        where = f"{role}.body, at `{key}`,"
        is_value = text in (f"{{{name}}}", f"{{{name}:int}}")
        names_id = is_value or (name == "id" and "{id}" in text)
        has_id |= names_id
        if "FAIRCRAWL_" in text or (looks_secret(key) and text and not names_id):
            raise InputError(f"{where} seems to hold a secret. {_SECRET_ADVICE}.")
        if _PAGING_PLACEHOLDER.fullmatch(text):
            raise InputError(
                f'{where} needs no {text}: leave it out, and set paging.param = "{key}".'
            )
        if "{id" in text and not is_value and _SYNTAX.search(text.replace("{id}", "")):
            raise InputError(
                f"{where} has the id inside a longer text, where an odd id could change the "
                'meaning. Give it as a value of its own: "{id}", or "{id:int}" for a number.'
            )
    return has_id


def _check_place(role: str, request: ListRequest) -> None:
    """Check that the paging's parameter lands where the API reads it.

    Otherwise every page would be the first.
    """
    paging, table = request.paging, request.body
    if table is None and paging.place == "body":
        raise InputError(f"{role}.paging.place is `body`, and there is no {role}.body.")
    if table is None or (keys := place_of_param(request)) is None:
        return
    query, name = graphql_in(table), (paging.param or paging.by).rpartition(".")[2]
    for key in keys:
        if not isinstance(table := table.get(key, {}), Mapping):
            raise InputError(f"{role}.paging.param leads through `{key}`, which is not a table.")
    if query and keys[:1] != ("variables",):
        raise InputError(f"{role}.paging.param must name a variable of the GraphQL query.")
    declared = re.findall(r"\$(\w+)", query or "")
    if query and paging.by != "continuation" and (wanted := (*keys, name)[1]) not in declared:
        raise InputError(
            f"{role}.paging.param is {wanted!r}, but the query has no ${wanted}. "
            f"{suggest(wanted, set(declared))}"
        )


def _check_path(where: str, path: str) -> None:
    if not path.startswith(("/", "?")):
        raise InputError(f"{where} is added to `url`, so it must begin with / or ?.")
    if "FAIRCRAWL_" in path:
        raise InputError(f"{where} cannot hold a secret. Put it under [query] or [headers].")
    for name, value in re.findall(r"[?&]([^=&]+)=([^&]*)", path):
        if looks_secret(name) and value and not ID_IN_PATH.search(value):
            raise InputError(f"{where} seems to hold a secret in {name!r}. {_SECRET_ADVICE}.")


def _check_expression(where: str, text: str | None) -> None:
    try:
        if text is not None:
            compile_expression(text)
    except (ValueError, RecursionError) as error:
        detail = str(error).splitlines()[0].rstrip(":.")
        raise InputError(
            f"{where} is not valid JMESPath: {text!r} ({detail}). A key that is not a plain word "
            "needs double quotes, and a number or null needs backticks."
        ) from None


def _check_pattern(where: str, pattern: str | None) -> None:
    try:
        re.compile(pattern or "")
    except re.error as error:
        raise InputError(f"{where}: {pattern!r} is not a regular expression ({error}).") from None
