"""Replicate weights, and the lines of R that make a survey design of them."""

import json

from estimation.analysis.preparing import Analysis
from estimation.base.arrays import FloatArray
from estimation.base.errors import InputError

_AS_WRITTEN = 'colClasses = c(node = "character"), na.strings = "", encoding = "UTF-8"'
_READERS = {
    ".csv": f"read.csv({{}}, {_AS_WRITTEN})",
    ".tsv": f"read.delim({{}}, {_AS_WRITTEN})",
    ".parquet": "as.data.frame(arrow::read_parquet({}))",
}
_SCRIPT = """\
# Written by faircrawl. Run it in the table's folder, then try svymean(~degree, design).
library(survey)
nodes <- {reader}
replicates <- "^replicate_[0-9]+$"
counts <- nodes$weight != 0 | rowSums(nodes[grep(replicates, names(nodes))] != 0) > 0
design <- svrepdesign(
  data = nodes[counts, ], weights = ~weight, repweights = replicates,
  type = "other", combined.weights = TRUE, mse = TRUE,
  scale = 1, rscales = c({scales})
)
# For intervals, pass df = degf(design) to confint: the normal ones are too narrow.
design$degf <- {df:.6g}
"""


def replicate_weights(analysis: Analysis) -> dict[str, FloatArray]:
    weighting = analysis.whole.weighting
    if not weighting.df:
        why = "it is complete, so it has no sampling error"
        if not analysis.whole.estimator.is_census:
            why = "it cannot show its own error. That takes a walk in order, or --calibrate"
        raise InputError(f"This sample has no replicates: {why}. Leave out --replicates.")
    numbers = range(1, len(weighting.factors))
    return {f"replicate_{number}": analysis.row_weights(number) for number in numbers}


def survey_script(analysis: Analysis, table_name: str, suffix: str) -> str:
    weighting = analysis.whole.weighting
    return _SCRIPT.format(
        reader=_READERS[suffix].format(json.dumps(table_name, ensure_ascii=False)),
        scales=", ".join(map(repr, weighting.scale.tolist())),
        df=weighting.df,
    )
