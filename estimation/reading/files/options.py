"""What a user can say about a file, where the file itself does not."""

import os
import re
from dataclasses import dataclass
from typing import Annotated

from estimation.base.errors import InputError
from estimation.base.options import Option
from estimation.reading.files.wording import listed, quoted

FilePath = str | os.PathLike[str]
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

    header: Annotated[
        bool | None, Option("", "Whether row 1 names the columns.", flag="--header/--no-header")
    ] = None
    skip_lines: Annotated[int, Option("N", "Ignore this many lines at the top.")] = 0
    separator: Annotated[
        str | None, Option("CHAR", "The column separator: one character, 'tab' or 'space'.")
    ] = None
    decimal: Annotated[
        str | None, Option("CHAR", "The decimal mark: '.' or ','.", choices=(".", ","))
    ] = None
    encoding: Annotated[
        str | None, Option("NAME", "The code page of files that are not Unicode, such as cp1251.")
    ] = None
    member: Annotated[
        str | None,
        Option(
            "NAME", "An archive's file, a sheet, a Pajek network, or a folder's files as *.txt."
        ),
    ] = None
    odd_lines: Annotated[
        str | None,
        Option(
            "skip|keep",
            "Whether lines that are unlike the others, or look like comments, are skipped or data.",
            choices=("skip", "keep"),
        ),
    ] = None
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

    def for_companion(self) -> "TextOptions":
        """The options that also hold for a second file, such as a table of attributes."""
        return TextOptions(
            encoding=self.encoding,
            decimal=self.decimal,
            odd_lines=self.odd_lines,
            usual_member="node|vertices|attrib",
            member_remedy="Save the one you want as a file of its own",
        )

    def usual_among(self, names: list[str]) -> list[str]:
        pattern = self.usual_member
        return [name for name in names if pattern and re.search(pattern, name, re.IGNORECASE)]

    def choose_member(self, candidates: list[str], present: list[str], file: str) -> str:
        """The one candidate, among the files of an archive or the sheets of a workbook."""
        if len(found := self.usual_among(candidates) or candidates) == 1:
            return found[0]
        problem = "holds several tables or files" if found else f"holds no {quoted(self.member)}"
        raise InputError(f"{file} {problem}. {self.member_remedy}: {listed(found or present)}.")


def column_option(text: str) -> Option:
    return Option("COLUMN", text)


@dataclass(kw_only=True)
class TableOptions(TextOptions):
    """What the readers of graphs and of crawls share."""

    ODD_EDGES_REMEDY = "give --odd-lines skip (or keep, to take the first two cells as they are)"

    attributes: Annotated[
        FilePath | None, Option("FILE", "A table of node attributes, with a header and ids.")
    ] = None
    id_column: Annotated[
        Column | None,
        column_option("The column of node ids. Columns go by name, or by number from 1."),
    ] = None
    source_column: Annotated[
        Column | None, column_option("In an edge list, where links begin.")
    ] = None
    target_column: Annotated[Column | None, column_option("In an edge list, where links end.")] = (
        None
    )

    @property
    def names_an_end(self) -> bool:
        return self.source_column is not None or self.target_column is not None

    @property
    def odd_edges(self) -> str | None:
        """`skip` or `keep`, for the rows of an edge list that are unlike the others."""
        return self.odd_lines
