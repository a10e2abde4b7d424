"""What a user can say about a file, where the file itself does not."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from estimation.errors import InputError
from estimation.text.wording import listed, quoted

Column = str | int
"""A column's name, or its number from 1."""

BLANKS = " "
"""The separator that stands for any run of spaces and tabs."""

_SEPARATOR_NAMES = {
    "tab": "\t",
    "\\t": "\t",
    "space": BLANKS,
    "whitespace": BLANKS,
    "comma": ",",
    "semicolon": ";",
}


@dataclass(kw_only=True)
class TextOptions:
    """None always means: find out from the file."""

    encoding: str | None = None
    member: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header: bool | None = None
    skip_lines: int = 0
    usual_member: str = ""
    """A pattern for the name of the member to take, where there are several and none is named."""
    member_remedy: str = "Choose with --member"

    def __post_init__(self) -> None:
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise InputError(
                    f"--encoding {self.encoding!r} is not known. Examples: cp1252, cp1251, gbk."
                ) from None
        if self.separator is not None:
            self.separator = _SEPARATOR_NAMES.get(self.separator.lower(), self.separator)
            if len(self.separator) != 1 or self.separator in '"\r\n':
                raise InputError(
                    f"--separator takes one character, 'tab' or 'space', not {self.separator!r}."
                )
        check_choice("--decimal", self.decimal, (".", ","))
        if not isinstance(self.skip_lines, int) or self.skip_lines < 0:
            raise InputError(f"--skip-lines takes a count of lines, not {self.skip_lines!r}.")

    def for_companion(self) -> "TextOptions":
        """The options that also hold for a second file, such as a table of attributes."""
        return TextOptions(
            encoding=self.encoding,
            decimal=self.decimal,
            usual_member="node|vertices|attrib",
            member_remedy="Save the one you want as a file of its own",
        )

    def choose_member(self, candidates: list[str], present: list[str], file: str) -> str:
        """The one candidate, among the files of an archive or the sheets of a workbook."""
        usual = [name for name in candidates if re.search(self.usual_member, name, re.IGNORECASE)]
        if len(found := usual or candidates) == 1:
            return found[0]
        problem = "holds several tables or files" if found else f"holds no {quoted(self.member)}"
        raise InputError(f"{file} {problem}. {self.member_remedy}: {listed(found or present)}.")


def check_choice(flag: str, value: str | None, choices: Collection[str]) -> None:
    if value is not None and value not in choices:
        raise InputError(f"{flag} takes one of {', '.join(map(repr, choices))}, not {value!r}.")
