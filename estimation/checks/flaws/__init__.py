"""Signs in a sample that its source did not tell the whole truth."""

from collections.abc import Iterator

import numpy as np

from estimation.checks.flaws.changes import find_changes
from estimation.checks.flaws.contradictions import (
    find_copies,
    find_one_way_links,
    find_placeholders,
    report_copies,
)
from estimation.checks.flaws.evidence import Evidence, Flaw
from estimation.checks.flaws.shortfalls import (
    ListLengths,
    find_heaps,
    find_lost_hubs,
    find_shortfalls,
)
from estimation.checks.flaws.values import find_changed_values


def find_flaws(evidence: Evidence) -> Iterator[Flaw]:
    sample = evidence.sample
    counts, rows = ListLengths.of(sample), np.arange(len(sample))
    shortfalls = list(find_shortfalls(evidence, counts))
    yield from shortfalls
    yield from find_lost_hubs(evidence, counts)
    yield from find_heaps(evidence)
    if sample.manifest.source.links == "out":
        yield Flaw("out-links-only", {})
        originals = rows
    else:
        originals = find_copies(evidence)
        yield from report_copies(evidence, originals)
        is_copy = (originals != rows) | (evidence.count(originals) > 1)
        # Entries that are absent at both ends leave no one-way links, so they excuse none.
        excusing = any(flaw.effect for flaw in shortfalls)
        yield from find_one_way_links(evidence, is_copy, (counts.lacking > 0) & excusing)
    yield from find_placeholders(evidence)
    yield from find_changes(evidence, counts, originals != rows)
    yield from find_changed_values(evidence)
