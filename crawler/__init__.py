"""Get a sample of a graph: by crawling it through an API, or by simulating that crawl."""

from typing import TYPE_CHECKING

from estimation.lazy import lazy_exports

if TYPE_CHECKING:
    from crawler.backends.base import Answer, Backend, FetchError, Gate, SourceError
    from crawler.crawling import crawl, crawl_async
    from crawler.graphs.graph import Graph
    from crawler.graphs.loading import load_graph
    from crawler.simulation import simulate
else:
    __getattr__ = lazy_exports(
        __name__,
        {
            "Answer": "backends.base",
            "Backend": "backends.base",
            "FetchError": "backends.base",
            "Gate": "backends.base",
            "Graph": "graphs.graph",
            "SourceError": "backends.base",
            "crawl": "crawling",
            "crawl_async": "crawling",
            "load_graph": "graphs.loading",
            "simulate": "simulation",
        },
    )

__all__ = [
    "Answer",
    "Backend",
    "FetchError",
    "Gate",
    "Graph",
    "SourceError",
    "crawl",
    "crawl_async",
    "load_graph",
    "simulate",
]


def __dir__() -> list[str]:
    return __all__
