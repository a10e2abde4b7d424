"""Run a crawl's rules on a graph in memory, behind a model of an API."""

from crawler.simulation.nodes import BASELINE_RATES
from crawler.simulation.running import draw_start, simulate

__all__ = ["BASELINE_RATES", "draw_start", "simulate"]
