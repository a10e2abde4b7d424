"""A user's own backend, which every worker process finds through an entry point.

Only installed entry points are loaded, never a module that a plan names: plans come from Redis,
and whoever can write there should not be able to run code on the workers.
"""

import inspect
import traceback
from collections.abc import AsyncIterator, Iterator, Mapping
from contextlib import (
    AbstractAsyncContextManager,
    AsyncExitStack,
    asynccontextmanager,
    contextmanager,
    nullcontext,
)
from importlib.metadata import entry_points
from typing import Annotated, Any

import msgspec
from msgspec.structs import replace

from crawler.backends.base import Answer, FetchError, Gate, SourceError, SourcePlan
from crawler.backends.http.expressions import as_count
from crawler.backends.secrets import Secrets, looks_secret
from estimation.base.display import printable
from estimation.base.errors import FaircrawlError, InputError
from estimation.base.options import suggest
from estimation.model.columns import STATUSES
from estimation.model.manifest import Source

GROUP = "faircrawl.backends"


class _Counts(msgspec.Struct):
    declared: tuple[int | None, ...]
    listed: tuple[Annotated[int, msgspec.Meta(ge=0, lt=2**31)], ...]


def installed_backends() -> set[str]:
    return set(entry_points(group=GROUP).names)


def plan_plugin(
    name: str, params: Mapping[str, str], links: str | None, max_neighbors: int | None
) -> SourcePlan:
    factory = _load(name)
    signature = inspect.signature(factory)
    known = signature.parameters
    takes_any = any(each.kind is each.VAR_KEYWORD for each in known.values())
    for key, value in params.items():
        if key == "gate" or not (key in known or takes_any):
            hint = suggest(key, set(known) - {"gate"})
            raise InputError(f"The backend {name!r} has no parameter {key!r}. {hint}")
        if looks_secret(key) or Secrets.in_environment().found_in(value):
            raise InputError(
                f"The parameter {key!r} seems to be a secret, and parameters are stored with the "
                "crawl. Let the backend read it from a FAIRCRAWL_* environment variable."
            )
    try:
        signature.bind(**params, **({"gate": None} if "gate" in known else {}))
    except TypeError as error:
        raise InputError(f"The backend {name!r} is {error}. Add --param KEY=VALUE.") from None
    source = {
        "name": name,
        "links": links or getattr(factory, "links", "undirected"),
        "population": getattr(factory, "population", None),
        "definition": {
            "kind": "plugin",
            "name": name,
            "params": dict(params),
            "max_neighbors": max_neighbors,
        },
    }
    limits = {key: getattr(factory, key, None) for key in ("rate", "max_in_flight")}
    try:
        return msgspec.convert({"source": source, **limits}, SourcePlan)
    except msgspec.ValidationError as error:
        raise InputError(f"The backend {name!r} has a wrong setting: {error}.") from None


@asynccontextmanager
async def open_plugin(source: Source, gate: Gate) -> AsyncIterator["PluginBackend"]:
    name = source.definition["name"]
    factory = _load(name)
    own_gate = {"gate": gate} if "gate" in inspect.signature(factory).parameters else {}
    secrets = Secrets.in_environment()
    stack = AsyncExitStack()
    try:
        with _reporting(name, secrets, passing=SourceError):
            backend = factory(**source.definition["params"], **own_gate)
            if inspect.isawaitable(backend):
                backend = await backend
            if isinstance(backend, AbstractAsyncContextManager):
                backend = await stack.enter_async_context(backend)
            if not callable(getattr(backend, "fetch", None)):
                raise InputError(f"The backend {name!r} needs a method `async def fetch(node)`.")
        yield PluginBackend(backend, source, None if own_gate else gate, secrets)
    finally:
        with _reporting(name, secrets, passing=SourceError):
            await stack.aclose()


class PluginBackend:
    """Holds a user's backend to the contract, so that a slip in it cannot spoil a dump."""

    def __init__(self, backend: Any, source: Source, gate: Gate | None, secrets: Secrets) -> None:
        self._backend = backend
        self._name = source.name
        self._max_neighbors = source.definition["max_neighbors"]
        self._secrets = secrets
        self._request = gate.request if gate else nullcontext

    async def fetch(self, node: str) -> Answer:
        async with self._request():
            with _reporting(self._name, self._secrets, passing=FetchError):
                answer = self._checked(await self._backend.fetch(node))
        if self._max_neighbors and len(set(answer.neighbors) - {node}) > self._max_neighbors:
            return replace(answer, status="too-large", neighbors=(), attributes={})
        return answer

    async def resolve(self, given: str) -> str:
        if not hasattr(self._backend, "resolve"):
            return given
        async with self._request():
            with _reporting(self._name, self._secrets, passing=FetchError):
                found = await self._backend.resolve(given)
        if found is None:
            raise InputError(f"The start node {given!r} is not known to {self._name}.")
        return str(found)

    def _checked(self, answer: Any) -> Answer:
        if not isinstance(answer, Answer) or answer.status not in STATUSES:
            raise SourceError(
                f"The backend {self._name!r} must return an Answer whose status is one of "
                f"{', '.join(STATUSES)}."
            )
        evidence = self._evidence(answer)
        if answer.status != "ok":
            return evidence
        try:
            listed = answer.neighbors if isinstance(answer.neighbors, str) else [*answer.neighbors]
            ids = msgspec.convert(listed, list[str | int])
            attributes = msgspec.json.decode(
                msgspec.json.encode(answer.attributes), type=dict[str, Any]
            )
        except (msgspec.ValidationError, TypeError) as error:
            raise SourceError(
                f"The backend {self._name!r} must give neighbours as a list of text or whole "
                f"numbers, and attributes as a dict of JSON values: {error}."
            ) from None
        neighbors, attributes = self._secrets.mask_json([list(map(str, ids)), attributes])
        return replace(evidence, neighbors=neighbors, attributes=attributes)

    def _evidence(self, answer: Answer) -> Answer:
        """The answer without its neighbours and attributes."""
        counts = {"declared": answer.declared, "listed": answer.listed}
        try:
            checked = msgspec.convert(counts, _Counts)
        except msgspec.ValidationError as error:
            raise SourceError(
                f"The backend {self._name!r} must give `declared` and `listed` as tuples with a "
                f"count for each list: {error}."
            ) from None
        return Answer(
            status=answer.status,
            declared=tuple(map(as_count, checked.declared)),
            listed=checked.listed,
            redirected=bool(answer.redirected),
            why=printable(self._secrets.mask(str(answer.why)), limit=300) if answer.why else None,
        )


def _load(name: str) -> Any:
    found = entry_points(group=GROUP, name=name)
    if not found:
        raise InputError(f"The backend {name!r} is not installed here. Install its package.")
    with _reporting(name, Secrets.in_environment(), passing=SourceError):
        factory = found[name].load()
    if not callable(factory):
        raise InputError(f"The entry point {name!r} must name a class or a function.")
    return factory


@contextmanager
def _reporting(name: str, secrets: Secrets, *, passing: type[FaircrawlError]) -> Iterator[None]:
    """Turn a backend's exception into one of ours, with secrets masked.

    An I/O error may pass. Any other is a bug, which must not spend the budget.
    """
    try:
        yield
    except FaircrawlError as error:
        error.args = (secrets.mask(str(error)),)
        raise error from None
    except Exception as error:
        frame = _own_frame(error)
        message = (
            f"The backend {name!r} raised {type(error).__name__}: {error} "
            f"({frame.filename}, line {frame.lineno})."
        )
        kind = passing if isinstance(error, OSError) else SourceError
        raise kind(secrets.mask(message)) from None


def _own_frame(error: Exception) -> traceback.FrameSummary:
    """The last line of the backend's own file, rather than of a library that it called."""
    frames = traceback.extract_tb(error.__traceback__)
    between = (__file__, inspect.getfile(contextmanager))
    own = next((frame.filename for frame in frames if frame.filename not in between), __file__)
    return next((frame for frame in reversed(frames) if frame.filename == own), frames[-1])
