"""Sample in, estimates out. Nothing here needs Redis or a network."""

from typing import TYPE_CHECKING

from estimation.errors import CrawlError, FaircrawlError, InputError
from estimation.lazy import lazy_exports

if TYPE_CHECKING:
    from estimation.estimator import estimate
    from estimation.readers import read_sample
    from estimation.report import write_report
    from estimation.results import Result
    from estimation.sample import Sample
    from estimation.weights import traversal_weights
else:
    __getattr__ = lazy_exports(
        __name__,
        {
            "Result": "results",
            "Sample": "sample",
            "estimate": "estimator",
            "read_sample": "readers",
            "traversal_weights": "weights",
            "write_report": "report",
        },
    )

__all__ = [
    "CrawlError",
    "FaircrawlError",
    "InputError",
    "Result",
    "Sample",
    "estimate",
    "read_sample",
    "traversal_weights",
    "write_report",
]


def __dir__() -> list[str]:
    return __all__
