"""A node's status, counts and attributes from its profile, wherever that came from."""

from typing import Any

from crawler.backends.http.attributes import AttributeReader
from crawler.backends.http.expressions import compile_expression, or_null
from crawler.backends.http.profiles import ProfileReader
from crawler.backends.http.schema import SourceFile
from crawler.backends.http.transport.rules import Rulebook
from crawler.backends.secrets import Secrets
from crawler.samplers.calls import Shown


class Showing:
    def __init__(self, spec: SourceFile, profiles: ProfileReader, secrets: Secrets) -> None:
        self._profiles, self._secrets = profiles, secrets
        self._rules = Rulebook(spec.rules, "profile")
        self._attributes = AttributeReader(spec.attributes)

    def of_entry(self, node: str, profile: Any) -> Shown | None:
        """None if the entry lacks a count, which the node's own profile may still have."""
        if rule := self._rules.match_entry(profile):
            return Shown(node, rule.means)  # type: ignore[arg-type]
        counts = self._profiles.declared(profile)
        if None in counts:
            return None
        attributes = self._attributes(profile)
        if self._secrets.names:
            attributes = self._secrets.mask_json(attributes)
        return Shown(node, "ok", tuple(count or 0 for count in counts), attributes)

    def of_profile(self, node: str, profile: Any) -> Shown:
        """A node that withholds a count cannot be weighted."""
        return self.of_entry(node, profile) or Shown(node, "hidden")

    def of_entries(
        self, nodes: list[str | None], entries: list[Any], where: bool | str
    ) -> list[Shown]:
        """`where` is the key `profiles`: whether, or where, an entry has its node's profile."""
        if not where:
            return []
        get = or_null(compile_expression("@" if where is True else where))
        pairs = zip(nodes, entries, strict=True)
        shown = (self.of_entry(node, get(entry)) for node, entry in pairs if node is not None)
        return [each for each in shown if each]
