"""Requests about a node itself: its profile, and the canonical id of a start."""

import re
from typing import Any

from crawler.backends.http.attributes import AttributeReader
from crawler.backends.http.complaints import refuse_error, refuse_graphql_error
from crawler.backends.http.expressions import (
    UnexpectedReply,
    as_count,
    as_id,
    compile_lenient,
    compile_optional,
    describe,
)
from crawler.backends.http.schema import Endpoint, Resolve, Role, SourceFile
from crawler.backends.http.transport.client import Client
from crawler.backends.http.transport.errors import Unavailable
from crawler.backends.http.transport.replies import Reply
from crawler.backends.http.transport.requests import RequestTemplate
from crawler.backends.http.transport.rules import Rulebook
from crawler.backends.http.transport.throttles import Lane
from crawler.backends.secrets import Secrets
from estimation.base.errors import InputError
from estimation.ledgers.calls import Shown


class ProfileReader:
    def __init__(
        self, spec: SourceFile, role: Role, endpoint: Endpoint, own_id: str | None, client: Client
    ) -> None:
        self.template = RequestTemplate(spec, endpoint)
        self._client, self._prefix = client, spec.id_prefix
        self._lane = Lane(spec, role, self.template)
        self._id = compile_optional(own_id)
        counts = [request.declared or "`null`" for request in spec.lists.values()]
        self._counts = [compile_lenient(text) for text in counts]
        named = spec.attributes
        wanted = [own_id or "`null`", *counts]
        self._fields = set(re.findall(r"\w+", " ".join(wanted)))
        wanted += named.values() if isinstance(named, dict) else [named] * (named != "@")
        self._wanted = [compile_lenient(text) for text in wanted]

    async def read(self, node: str) -> tuple[Reply, str | None]:
        """The profile, and the id that it gives the node. Raises what `Client.ask` does."""
        return await self._client.ask(self.template(node), self._lane, self._parse)

    def declared(self, profile: Any) -> list[int | None]:
        """The length that a profile gives each list."""
        return [as_count(count(profile)) for count in self._counts]

    def _parse(self, reply: Reply) -> tuple[Reply, str | None]:
        body = reply.json
        if reply.is_empty:
            raise UnexpectedReply("is empty")
        has_content = any(get(body) is not None for get in self._wanted)
        if self.template.is_graphql:
            refuse_graphql_error(body, self._fields, has_content=has_content)
        elif not has_content:
            refuse_error(body, has_content=False)
        if self._id is None:
            return reply, None
        if (found := as_id(self._id(body), self._prefix)) is None:
            raise UnexpectedReply(f"does not hold the node's id: it is {describe(body)}")
        return reply, found


async def look_up_start(spec: SourceFile, client: Client, given: str) -> tuple[str, Reply | None]:
    """Return the canonical id for a handle, title or URL, and the profile if that gave it."""
    resolve = spec.resolve or Resolve()
    name = given.removeprefix(spec.id_prefix)
    for prefix in resolve.strip:
        if "://" in prefix and name.startswith(prefix):
            # As copied from a browser.
            name = re.split("[?#]", name.removeprefix(prefix))[0].rstrip("/")
        else:
            name = name.removeprefix(prefix)
    endpoint = resolve if resolve.is_given else spec.profile
    own_id = resolve.id or (spec.profile.id if spec.profile else None)
    if not endpoint or not own_id or (resolve.unless and re.fullmatch(resolve.unless, given)):
        return name, None
    if not name:
        raise InputError("A start node is empty. Give an id, a handle or a title.")
    reader = ProfileReader(spec, "resolve", endpoint, own_id, client)
    try:
        reply, found = await reader.read(name)
    except Unavailable as error:
        problem = client.explain(reader.template(name), str(error))
        raise InputError(
            f"The start node {given!r} is {error.status}. Check it and the source's URL, or "
            f"choose another start. {problem}"
        ) from None
    return str(client.secrets.mask_json(found)), None if resolve.is_given else reply


class Showing:
    """Finds a node's status, counts and attributes in its profile, wherever that came from."""

    def __init__(self, spec: SourceFile, profiles: ProfileReader, secrets: Secrets) -> None:
        self._profiles, self._secrets = profiles, secrets
        self._rules = Rulebook(spec.rules, "profile")
        self._attributes = AttributeReader(spec.attributes)

    def of_entry(self, node: str, profile: Any) -> Shown | None:
        """Return what an entry shows, or None if it lacks a count that the profile may have."""
        if rule := self._rules.match_entry(profile):
            return Shown(node, rule.means)  # type: ignore[arg-type]
        counts = self._profiles.declared(profile)
        if None in counts:
            return None
        attributes = self._secrets.mask_json(self._attributes(profile))
        return Shown(node, "ok", tuple(count or 0 for count in counts), attributes)

    def of_profile(self, node: str, profile: Any) -> Shown:
        """Return what a profile shows. Without a count a node has no weight, so it is hidden."""
        return self.of_entry(node, profile) or Shown(node, "hidden")

    def of_entries(
        self, nodes: list[str | None], entries: list[Any], where: bool | str
    ) -> list[Shown]:
        """Return the profiles in these entries. `where` is the source's key `profiles`.

        It says whether, or where, an entry has its node's profile.
        """
        if not where:
            return []
        get = compile_lenient("@" if where is True else where)
        pairs = zip(nodes, entries, strict=True)
        shown = (self.of_entry(node, get(entry)) for node, entry in pairs if node is not None)
        return [each for each in shown if each]
