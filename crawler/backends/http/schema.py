"""The keys of a TOML source. docs/sources.md explains each one."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

import msgspec
from msgspec import Meta, field

from crawler.options import DumpOptions, FleetOptions
from estimation.base.options import declared
from estimation.designs.settings import SETTINGS
from estimation.model.manifest import LinkKind

Count = Annotated[int, Meta(ge=1, le=2**53)]
Seconds = Annotated[float, Meta(gt=0, le=1e7)]
Role = Literal["resolve", "profile", "neighbors", "out", "in", "batch", "random"]
Meaning = Literal[
    "missing", "hidden", "too-large", "empty", "throttled", "retry", "expired", "fatal"
]
_TEXTS = str | int | list[str | int]


class TomlTable(msgspec.Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """Leaving defaults out keeps a dump resumable when a later version adds a key."""


class Paging(TomlTable, frozen=True, kw_only=True):
    by: Literal["none", "cursor", "link", "url", "page", "offset", "continuation"]
    param: str | None = None
    next: str | None = None
    first: str | int | None = None
    more: str | None = None
    size: Count | None = None
    empty_pages: Annotated[int, Meta(ge=1, le=100)] = 2
    missing_ends: bool = False
    place: Literal["query", "body"] | None = None
    seek: bool = False


class Aliases(TomlTable, frozen=True, kw_only=True):
    """Other names of a node, such as redirects, whose lists belong to it."""

    ids: str
    batch: Count = 1
    separator: str = ","


class Endpoint(TomlTable, frozen=True, kw_only=True):
    """A request with a place for the node."""

    path: str = ""
    method: Literal["GET", "POST"] | None = None
    body: dict[str, Any] | None = None

    @property
    def is_given(self) -> bool:
        return bool(self.path) or self.body is not None

    def is_same_request(self, other: "Endpoint") -> bool:
        return (self.path, self.method, self.body) == (other.path, other.method, other.body)


class Seek(Endpoint, frozen=True, kw_only=True):
    """How to ask for any page of a list, where that differs from reading it whole."""

    paging: Paging | None = None
    depth: Count | None = None


class ListRequest(Endpoint, frozen=True, kw_only=True):
    items: str
    id: str = "@"
    keep: str | None = None
    subject: str | None = None
    paging: Paging = Paging(by="none")
    declared: str | None = None
    total: str | None = None
    total_header: str | None = None
    tolerance: Annotated[float, Meta(ge=0, le=1)] = 0.05
    slack: Annotated[int, Meta(ge=0)] = 0
    filtered: bool = False
    cap: Count | None = None
    aliases: Aliases | None = None
    profiles: bool | str = False
    seek: Seek | None = None

    @property
    def by_page(self) -> "ListRequest":
        """The list as it is asked for a page at a time."""
        if (seek := self.seek) is None:
            return self
        return msgspec.structs.replace(
            self,
            path=seek.path or self.path,
            method=seek.method or self.method,
            body=seek.body or self.body,
            paging=msgspec.structs.replace(seek.paging or self.paging, seek=True),
            seek=None,
        )


class BatchRequest(Endpoint, frozen=True, kw_only=True):
    size: Annotated[int, Meta(ge=1, le=10_000)]
    items: str
    separator: Annotated[str, Meta(min_length=1)] = ","


class RandomRequest(Endpoint, frozen=True, kw_only=True):
    """Uniformly drawn nodes: a call with `items`, or a range of ids up to `last`."""

    items: str | None = None
    id: str = "@"
    size: Count = 1
    profiles: bool | str = False
    first: Annotated[int, Meta(ge=0, le=2**53)] = 1
    last: Count | None = None
    subject: str | None = None


class ProfileRequest(Endpoint, frozen=True, kw_only=True):
    id: str | None = None


class Resolve(Endpoint, frozen=True, kw_only=True):
    id: str | None = None
    strip: tuple[str, ...] = ()
    unless: str | None = None


class Rule(TomlTable, frozen=True, kw_only=True):
    means: Meaning
    status: int | tuple[int, ...] = ()
    header: dict[str, str] = {}
    body: str | None = None
    text: str | None = None
    on: Role | tuple[Role, ...] = ()
    wait: Seconds | None = None
    message: str | None = None


class HttpLimits(TomlTable, frozen=True, kw_only=True):
    rate: Annotated[float, Meta(gt=0, le=1e9)] | None = None
    max_in_flight: Count | None = None
    timeout: Seconds = 30.0
    retries: Annotated[int, Meta(ge=0, le=1000)] | None = None
    backoff: Seconds = 0.015
    throttle_patience: Seconds = 3600.0
    max_reply_bytes: Count = 32 * 2**20
    remaining_header: str | None = None
    reset_header: str | None = None


class OAuth(TomlTable, frozen=True, kw_only=True):
    url: str
    client_id: str
    client_secret: str
    form: dict[str, str] = {}


class Auth(TomlTable, frozen=True, kw_only=True):
    """Where tokens come from, if there are several or they change, and where they go."""

    tokens: tuple[str, ...] = ()
    file: str | None = None
    oauth: OAuth | None = None
    header: str = "Authorization"
    scheme: str = "Bearer"
    param: str | None = None
    patience: Seconds = 60.0
    trust_proxy: bool = False

    @property
    def references(self) -> dict[str, str]:
        """The texts that may name a variable, by their keys."""
        texts = {f"tokens[{place}]": text for place, text in enumerate(self.tokens)}
        if self.file is not None:
            texts["file"] = self.file
        if self.oauth:
            texts["oauth.client_id"] = self.oauth.client_id
            texts["oauth.client_secret"] = self.oauth.client_secret
        return texts


if TYPE_CHECKING:
    CrawlDefaults = TomlTable
else:

    def _toml_type(option):
        if option.name == "start":
            return _TEXTS | None
        return option.kind | (str if option.parse else None) | None

    _OPTIONS = declared(*SETTINGS, DumpOptions, FleetOptions).values()
    _FIELDS = [(option.name, _toml_type(option), None) for option in _OPTIONS if option.in_toml]
    CrawlDefaults = msgspec.defstruct("CrawlDefaults", _FIELDS, bases=(TomlTable,))


class SourceFile(TomlTable, frozen=True, kw_only=True):
    extends: str | None = None
    name: str | None = None
    population: str | None = None
    url: str | None = None
    links: LinkKind | None = None
    max_neighbors: Count | None = None
    id_prefix: str = ""
    contact: str | None = None
    needs_contact: bool = False
    params: dict[str, str | int] = {}
    headers: dict[str, str] = {}
    query: dict[str, str | int] = {}
    auth: Auth = Auth()
    resolve: Resolve | None = None
    profile: ProfileRequest | None = None
    neighbors: ListRequest | None = None
    out: ListRequest | None = None
    in_: ListRequest | None = field(name="in", default=None)
    batch: BatchRequest | None = None
    random: RandomRequest | None = None
    attributes: str | dict[str, str] = {}
    rules: tuple[Rule, ...] = ()
    limits: HttpLimits = HttpLimits()
    crawl: CrawlDefaults = CrawlDefaults()

    @property
    def lists(self) -> dict[Role, ListRequest]:
        """The lists that are read for each node."""
        known: dict[Role, ListRequest | None] = {
            "neighbors": self.neighbors,
            "out": self.out,
            "in": None if self.links == "out" else self.in_,
        }
        return {role: request for role, request in known.items() if request}

    @property
    def declares_counts(self) -> bool:
        """Whether a node's profile states the length of each of its lists."""
        return self.profile is not None and all(it.declared for it in self.lists.values())

    @property
    def profile_is_a_page(self) -> bool:
        """Whether the request for a profile is also that for a list's first page."""
        return bool(self.profile and any(map(self.profile.is_same_request, self.lists.values())))


ACCESS_KEYS = ("contact", "headers", "auth", "rules", "limits", "batch", "random")
"""What may change when a crawl resumes. The other keys decide the graph, and go into the dump."""
