"""Run a crawl's rules on a graph in memory, behind a model of an API."""

from crawler.simulation.running import draw_start, simulate

__all__ = ["draw_start", "simulate"]
