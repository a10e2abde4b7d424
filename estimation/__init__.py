"""Sample in, estimates out. Nothing here needs Redis or a network."""

from typing import TYPE_CHECKING

from estimation.base.errors import CrawlError, FaircrawlError, InputError
from estimation.base.lazy import lazy_exports

if TYPE_CHECKING:
    from estimation.api.comparing import compare
    from estimation.api.estimating import estimate, write_report
    from estimation.api.replicating import jackknife
    from estimation.api.results import Result
    from estimation.api.sample import Sample, read_sample
    from estimation.weighting.inclusion import traversal_weights
else:
    __getattr__, __dir__ = lazy_exports(
        __name__,
        {
            "estimation.api.estimating": ["estimate", "write_report"],
            "estimation.api.sample": ["Sample", "read_sample"],
            "estimation.weighting.inclusion": ["traversal_weights"],
            "estimation.api.comparing": ["compare"],
            "estimation.api.replicating": ["jackknife"],
            "estimation.api.results": ["Result"],
        },
    )

__all__ = [
    "CrawlError",
    "FaircrawlError",
    "InputError",
    "Result",
    "Sample",
    "compare",
    "estimate",
    "jackknife",
    "read_sample",
    "traversal_weights",
    "write_report",
]
