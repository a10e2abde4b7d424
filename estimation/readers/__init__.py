"""Read a sample: a dump of faircrawl's, or the crawl of another program."""

from estimation.readers.samples import read_sample

__all__ = ["read_sample"]
