"""Find out what kind of sample a source holds, and read it."""

import os
from typing import Any

from estimation.errors import InputError
from estimation.sample import Sample


def read_sample(source: Any, *, method: str | None = None, **options: Any) -> Sample:
    if not isinstance(source, Sample):
        from estimation.dump.reader import is_dump, read_dump

        if not is_dump(os.fspath(source)):
            raise InputError(f"{source} is not a dump.")
        source = read_dump(os.fspath(source))
    if method not in (None, source.method):
        raise InputError(f"This sample was drawn by {source.method}, not {method}.")
    return source
