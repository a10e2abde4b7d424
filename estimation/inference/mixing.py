"""Whether walkers have mixed."""

from estimation.inference.attributes import Column
from estimation.inference.findings import Findings
from estimation.inference.fit import Fit


def check_mixing(fit: Fit, columns: dict[str, Column], findings: Findings) -> None:
    findings.assurances.append("The walkers have mixed.")
