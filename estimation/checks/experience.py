"""How far off a model-based mean degree has been on real graphs.

No resampling of a traversal can show the error of its model, but crawls of graphs whose truth is
known can. `benchmarks/ranges.py` prints the table below, and tests it on other graphs.
"""

from collections.abc import Sequence

import numpy as np

from estimation.base.arrays import FloatArray
from estimation.findings import Findings

Ranges = dict[str, dict[float, tuple[float, float]]]

RANGES: Ranges = {
    "no size": {
        100: (0.47, 4.38),
        300: (0.6, 3.32),
        1000: (0.73, 2.87),
        3000: (0.95, 2.93),
        10000: (0.95, 3.93),
    },
    "recruitment": {100: (0.9, 2.14), 300: (0.9, 1.85), 1000: (0.91, 1.65)},
    "size from lists": {
        0.03: (0.54, 2.43),
        0.1: (0.65, 2.46),
        0.2: (0.73, 2.06),
        0.4: (0.88, 1.55),
        0.8: (0.93, 1.27),
    },
    "stated size": {
        0.003: (0.48, 3.39),
        0.01: (0.63, 3.2),
        0.03: (0.71, 2.83),
        0.1: (0.86, 2.14),
        0.3: (0.95, 1.66),
        0.6: (0.95, 1.37),
    },
    "visit counts": {100: (0.69, 1.83), 300: (0.7, 1.52), 1000: (0.83, 1.19), 3000: (0.91, 1.12)},
}
"""For each model and extent of a crawl, the truth over the estimate in nine runs of ten."""


def error_range(
    models: Sequence[tuple[str, float] | None], mean_degree: float, findings: Findings
) -> tuple[float, float] | None:
    """Where the truth lay in nine of ten such crawls. None if no sample rests on a model."""
    ranges = [ratios(*model) for model in models if model]
    if not ranges:
        return None
    # Several crawls share their model's error, so pooling them does not narrow it.
    low, high = (np.mean(ranges, axis=0) * mean_degree).tolist()
    findings.add("error-range", least=low, most=high)
    return low, high


def ratios(model: str, extent: float, ranges: Ranges = RANGES) -> FloatArray:
    extents, limits = np.log(list(ranges[model])), np.log(list(ranges[model].values()))
    return np.exp([np.interp(np.log(extent), extents, side) for side in limits.T])
