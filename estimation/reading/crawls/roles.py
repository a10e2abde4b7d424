"""Which column of a crawl's table holds what, and the warnings that its other columns raise."""

import re

import pyarrow as pa
import pyarrow.compute as pc

from estimation.base.errors import InputError
from estimation.reading.files.wording import listed, quoted
from estimation.reading.options import CrawlOptions
from estimation.reading.tables.cells import names
from estimation.reading.tables.cells.arrays import matches
from estimation.reading.tables.cells.ids import undo_floats
from estimation.reading.tables.cells.numbers import NUMBER, has_no_value, normalize
from estimation.reading.tables.list_columns import (
    NodeLists,
    find_lists,
    find_unnamed_lists,
    no_id_column,
    node_lists,
    path_of,
)
from estimation.reading.tables.lists import are_lists, are_mutual
from estimation.reading.tables.table import Table, is_index_name

_ONE_WAY = r"(?:n|num|numberof|noof|total|user|edge)?(?:{})(?:count|total|num|ids|list)?"
_OUTGOING = re.compile(
    _ONE_WAY.format("friends?|followings?|followees?|follows?|outdegree|outlinks|subscriptions")
)
_INCOMING = re.compile(_ONE_WAY.format("followers?|followedby|fans|indegree|inlinks|subscribers"))
_TOTALS = ("count", "total", "totalcount")
_MORE_PAGES = re.compile(r"next(cursor|token|pagetoken|maxid)(str)?|has(nextpage|more)|pagingnext")


class NoLinksError(InputError):
    """The table has neither degrees nor lists."""


def find_roles(table: Table, options: CrawlOptions) -> dict[str, int]:
    """The column of each role that the table has, such as `id` and `degree`."""
    node = table.find(options.id_column, "--id-column", names.ID)
    degree, lists = _degrees_and_lists(table, options, node)
    if degree is None and lists is None:
        raise NoLinksError(
            f"{table.name} has no column of degrees or of neighbours among {listed(table.names)}. "
            "Name one with --degree-column or --neighbors-column; or, for an edge list, name "
            "--source-column and --target-column. If the file is one node's list, give its folder."
        )
    if lists is not None and node is None:
        node = node_lists(table, None, lists).id_column
    node = _id_column(table, options, node)
    if lists is not None and degree is None:
        totals = (i for i in reply_fields(table, lists) if path_of(table.names[i])[-1] in _TOTALS)
        degree = next((i for i in totals if "." in table.names[i] or not options.is_walk), None)
    roles = {"id": node, "degree": degree, "neighbors": lists}
    if options.is_walk:
        roles["walker"] = table.find(options.walker_column, "--walker-column", names.WALKER)
        roles["times sampled"] = _count_column(table, options, node, roles["walker"])
    found = {role: index for role, index in roles.items() if index is not None}
    for column in found.values():
        if len(held := [role for role, index in found.items() if index == column]) > 1:
            raise InputError(
                f"The column {quoted(table.names[column])} of {table.name} cannot hold both "
                f"{' and '.join(held)}. Name each with an option such as --id-column."
            )
    return found


def _degrees_and_lists(
    table: Table, options: CrawlOptions, node: int | None
) -> tuple[int | None, int | None]:
    """The columns of the degrees and of the lists: by their names, or else by their values."""
    degree = table.find(options.degree_column, "--degree-column", names.DEGREE)
    lists = table.find(options.neighbors_column, "--neighbors-column", names.NEIGHBORS)
    if lists is not None and options.neighbors_column is None:
        plain = list(filter(table.is_plain, range(len(table.names))))
        ids = table.texts(plain[0] if node is None else node) if lists in plain else None
        if lists == degree or (ids is not None and _holds_numbers(table, lists, ids)):
            # A column named `friends` may count them.
            degree, lists = lists if degree is None else degree, None
    if lists is None and degree is not None and "." in table.names[degree]:
        # A reply has its count beside its list.
        lists = find_lists(table)
        lists = lists if lists is not None and degree in reply_fields(table, lists) else None
    if degree is None and lists is None:
        lists = find_lists(table)
        lists = find_unnamed_lists(table) if lists is None else lists
        if lists is None and _one_way(table, _INCOMING):
            degree = next(iter(_one_way(table, _OUTGOING)), None)
    return degree, lists


def _holds_numbers(table: Table, index: int, ids: pa.Array) -> bool:
    """Whether a column such as `friends` counts them."""
    written = table.columns[index].cast(pa.string()).fill_null("")
    if are_lists(undo_floats(ids, table.name), written):
        return False
    texts = normalize(written.filter(~has_no_value(written)))
    # `12,40,7` passes for a number with commas, and is a list.
    single = matches(texts, NUMBER) & ~matches(texts, r",\d{1,2},|,\d{4}|\d{4},|,\d?[1-9]$")
    if not len(texts) or single.mean() < 0.9:
        return False
    if matches(written, r",\d{3}|\d{3}\s\d{3}").sum() > 0.2 * len(texts):
        raise InputError(
            f"The column {quoted(table.names[index])} of {table.name} may hold counts or lists. "
            f"Give --degree-column {index + 1} or --neighbors-column {index + 1}."
        )
    return True


def _id_column(table: Table, options: CrawlOptions, named: int | None) -> int:
    if options.id_column is not None and named is not None:
        return named
    if named is None:
        # The ids may be a pandas index without a name.
        for index, name in enumerate(table.names):
            if is_index_name(name) and not table.is_counter(index):
                return index
        raise no_id_column(table)
    # In a table from a database, `id` numbers the rows and another column has the nodes.
    if table.keys[named] == "id" and table.is_counter(named):
        other = table.find(None, "--id-column", [n for n in names.ID if n not in ("id", "name")])
        return named if other is None else other
    return named


def _count_column(table: Table, options: CrawlOptions, node: int, walker: int | None) -> int | None:
    count = table.find(options.count_column, "--count-column", names.COUNT)
    if count is None and options.layout == "counts":
        raise InputError(
            f"Name the column of {table.name} that has the counts with --count-column."
        )
    if count is None or options.count_column is not None or options.layout == "counts":
        return count
    if table.keys[count] == names.COUNT[0]:
        return count
    # In a trace, which has its repeats, a column such as `visits` is an attribute.
    keys = table.texts(node)
    if walker is not None:
        keys = pc.binary_join_element_wise(keys, table.texts(walker), "\0")
    return count if pc.count_distinct(keys).as_py() == len(keys) else None


def reply_fields(table: Table, lists: int) -> list[int]:
    """The other fields of the reply that a list came in, such as its count and its cursor."""
    path = path_of(table.names[lists])
    named = [place + 1 for place, key in enumerate(path) if key in names.LISTS]
    reply = path[: named[0]] if named else path[:-1]
    if not reply and path[0] not in ("items", "ids", "data"):
        return []
    return [
        index
        for index, other in enumerate(map(path_of, table.names))
        if index != lists and other[: len(reply)] == reply
        if reply or other[-1] in _TOTALS or "cursor" in other[-1]
    ]


def _one_way(table: Table, kind: re.Pattern[str]) -> list[int]:
    """The columns of counts or lists that are named for one direction of the links."""
    keys = ([names.name_key(name), *path_of(name)] for name in table.names)
    named = (index for index, found in enumerate(keys) if any(map(kind.fullmatch, found)))
    return [index for index in named if _has_counts_or_lists(table.columns[index])]


def _has_counts_or_lists(column: pa.Array) -> bool:
    """Whether it is neither truth values, like Twitter's `following`, nor URLs, like GitHub's."""
    if column.type == pa.string():
        return bool(matches(column.fill_null(""), r"(?i)^(true|false|https?:.*|)$").mean() < 0.5)
    return bool(column.type != pa.bool_())


def column_warnings(
    table: Table, roles: dict[str, int], lists: NodeLists | None, options: CrawlOptions
) -> tuple[str, ...]:
    """Warnings that the links are directed, or that the lists are cut off."""
    directed = _direction_warning(table, roles, options)
    if lists is None:
        return (directed,) * bool(directed)
    # Lists that return each other's links settle it.
    directed = "" if directed and are_mutual(lists.ids, lists.lists) else directed
    return tuple(filter(None, (directed, _paging_warning(table))))


def _direction_warning(table: Table, roles: dict[str, int], options: CrawlOptions) -> str:
    role = "degree" if "degree" in roles else "neighbors"
    used, name = roles[role], quoted(table.names[roles[role]])
    outgoing, incoming = _one_way(table, _OUTGOING), _one_way(table, _INCOMING)
    others = incoming if used in outgoing else outgoing if used in incoming else []
    others = [index for index in others if not table.columns[index].equals(table.columns[used])]
    # On some sites friends are mutual, and followers are something else. Only the user knows.
    are_friends = "friend" in names.name_key(name)
    is_chosen = options.degree_column is not None or options.neighbors_column is not None
    if not others or (are_friends and is_chosen):
        return ""
    flag = f"--{role}-column"
    return (
        f"The table has both {name} and {quoted(table.names[others[0]])}, so its links are "
        f"directed, and the correction does not hold. The degrees are from {name}. "
        + (
            f"If those friends are mutual, confirm it with {flag} {used + 1}."
            if are_friends
            else f"If a column has all the links that the crawl could follow, name it with {flag}."
        )
    )


def _paging_warning(table: Table) -> str:
    """A warning if a saved reply points to a next page, and so holds only a part of its list."""
    for index, name in enumerate(table.names):
        path = path_of(name)
        is_pointer = any(map(_MORE_PAGES.fullmatch, (path[-1], "".join(path[-2:]))))
        if is_pointer and table.is_plain(index):
            texts = table.columns[index].cast(pa.string()).fill_null("")
            if (more := ~has_no_value(texts) & ~matches(texts, r"(?i)^(0|-1|false)$")).any():
                return (
                    f"{quoted(name)} points to a further page in {table.where(more)}, so those "
                    "lists are cut off and their degrees too low. Fetch every page."
                )
    return ""
