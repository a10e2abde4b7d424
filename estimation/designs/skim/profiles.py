"""Test what a skim walk assumes of the profiles that come in batches, on pages and by draws."""

import numpy as np

from estimation.findings import Findings
from estimation.model.call_log import CallLog, rows_or_past
from estimation.weighting.fit import Fit

_FEWEST_BATCHES = 10
_FEWEST_PROFILES = 20


def check_batches(log: CallLog, fit: Fit, findings: Findings) -> None:
    """A batch that is cut answers the same number each time. Gone nodes vary by chance."""
    batches = np.flatnonzero(log.calls["kind"].to_numpy() == "profiles")
    if log.offers.batch == 1 or len(batches) < _FEWEST_BATCHES:
        return
    findings.tested.add("batches")
    nodes, places = log.entries_of(batches)
    is_shown = np.append(fit.fetched, False)[rows_or_past(nodes, len(fit.raw))]
    shown = np.bincount(places[is_shown], minlength=len(batches))
    if shown.max() < log.offers.batch and not fit.fetched.all():
        at_most = np.count_nonzero(shown == shown.max())
        share = at_most / len(batches) * (at_most >= _FEWEST_BATCHES)
        findings.judge("batches-at-most", share, most=shown.max(), size=log.offers.batch)


def check_fields(log: CallLog, fit: Fit, findings: Findings) -> None:
    """A node has the values of the reply that first showed it, and hubs are first seen on pages."""
    kinds = np.append(log.calls["kind"].to_numpy(), "")[log.first_shown(len(fit.raw))]
    parts = [fit.fetched & (kinds == kind) for kind in ("page", "profiles", "draw")]
    parts = [part for part in parts if part.sum() >= _FEWEST_PROFILES]
    for name, variable in fit.variables.items() if len(parts) > 1 else ():
        shares = [variable.present[part].mean() for part in parts]
        if max(shares) > 0.5:
            scope = [f"attributes.{name}"]
            findings.judge(
                "field-in-replies", min(shares) / max(shares), scope=scope, attribute=name
            )
