"""Published graphs whose true values are known. They are not part of the repository."""

import os
from pathlib import Path

import pytest

_BESIDE_CHECKOUT = Path(__file__).resolve().parents[3] / "shared"


def dataset(relative):
    """The path of a file such as `graphs/ca-CondMat.txt.gz`; skips the test if it is absent."""
    path = Path(os.environ.get("FAIRCRAWL_TEST_DATA", _BESIDE_CHECKOUT)) / relative
    if not path.exists():
        pytest.skip(f"{relative} is absent: set FAIRCRAWL_TEST_DATA to the folder that holds it")
    return path
