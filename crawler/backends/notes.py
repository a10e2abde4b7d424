"""What the workers of one crawl tell each other about their source."""

from collections.abc import Mapping

BATCHES_IN_DOUBT = "batches in doubt"
"""It changes whenever there is new reason to check what batches omit."""


class Notes:
    """Short texts by name, here for one process. A fleet keeps them in Redis: seal any secret."""

    def __init__(self, known: Mapping[str, str] | None = None) -> None:
        self.known = dict(known or {})

    async def read(self, name: str) -> str:
        """Return a note, which is empty if there is none."""
        return await self.swap(name, "", "")

    async def swap(self, name: str, old: str, new: str) -> str:
        """Replace a note if it still is `old`, and return what it then is."""
        if self.known.get(name, "") == old:
            self.known[name] = new
        return self.known.get(name, "")
