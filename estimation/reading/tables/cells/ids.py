"""Ids are text. Only the damage that a table of numbers does to them is undone."""

import re
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.base.errors import InputError
from estimation.reading.files.wording import listed, quoted
from estimation.reading.tables.cells.arrays import first_rows, matches, to_mask
from estimation.reading.tables.cells.numbers import has_no_value

_WHOLE = r"^-?\d+([.,]0+)?$"
_EXPONENT = r"^-?\d([.,]\d+)?[eE]\+\d\d$"
_FIRST_ROUNDED_EXPONENT = 11
"""Spreadsheets shorten numbers from twelve digits on. Below that, `1e+05` is R's exact form."""
_EXACT_IN_A_FLOAT = 2**53
_HALF_BRACKETED = r"[\[({][^\])}]*$|^[^\[({]*[\])}]"
_PROBED_IDS = 20_000


def as_ids(values: pa.Array, name: str) -> pa.Array:
    """A column of any type as text, empty where it has no value."""
    if pa.types.is_floating(values.type):
        numbers = values.cast(pa.float64()).to_numpy(zero_copy_only=False)
        absent = ~np.isfinite(numbers)
        numbers = np.where(absent, 0, numbers)
        exact = _EXACT_IN_A_FLOAT if values.type == pa.float64() else 2**24
        if (np.abs(numbers) > exact).any():
            raise _rounded(name, f"{np.abs(numbers).max():.6g}")
        whole = (numbers == np.floor(numbers)).all()
        values = pa.array(numbers.astype(np.int64) if whole else numbers, mask=absent)
    try:
        return values.cast(pa.string()).fill_null("")
    except pa.ArrowException:
        raise InputError(
            f"{name}: ids must be text or whole numbers, not {quoted(values.type)}."
        ) from None


def undo_floats(ids: pa.Array, name: str) -> pa.Array:
    """Read `3.0` and `3e+00` as `3`, unless other ids such as `3.1` show that the point matters."""
    ids = _one_spelling(ids)
    places = np.flatnonzero(~to_mask(pc.ascii_is_decimal(ids)))
    others = ids.take(places)
    with_exponent = matches(others, _EXPONENT)
    floated = with_exponent | matches(others, r"^-?(0|[1-9]\d*)[.,]0+$")
    if not floated.any():
        return ids
    rest = others.filter(~floated & ~matches(others, _WHOLE) & ~has_no_value(others))
    if matches(rest, r"^-?\d+[.,]\d+$").any() or len(rest) > len(ids) / 2:
        return ids
    texts = others.filter(floated).to_pylist()
    if any(_value(text) % 1 for text in texts if "+" in text and abs(_value(text)) < 1e15):
        return ids
    changed = np.zeros(len(ids), np.bool_)
    changed[places[floated]] = True
    return pc.replace_with_mask(ids, changed, pa.array([_whole(text, name) for text in texts]))


def _one_spelling(ids: pa.Array) -> pa.Array:
    """The ids, with two Unicode spellings of one id made alike."""
    # A Mac may write an accent as a character of its own, and Japanese keys type wide digits.
    if to_mask(pc.string_is_ascii(ids)).all():
        return ids
    plain = pc.if_else(
        matches(ids, r"^[0-9\x{ff10}-\x{ff19}]+$"),
        pc.utf8_normalize(ids, "NFKC"),
        pc.utf8_normalize(ids, "NFC"),
    )
    return ids if plain.equals(ids) else pc.if_else(pc.is_in(plain, ids), plain, ids)


def look_alikes(ids: pa.Array) -> tuple[str, ...]:
    """A note if distinct ids differ only in case, in Unicode's form or by a final full stop."""
    if to_mask(pc.ascii_is_decimal(ids)).all():
        return ()
    plain = ids if to_mask(pc.string_is_ascii(ids)).all() else pc.utf8_normalize(ids, "NFKC")
    plain = pc.utf8_rtrim(pc.utf8_lower(plain), ".")
    if plain.equals(ids) or len(plain.unique()) == len(ids):
        return ()
    firsts = first_rows(plain)
    row = int((firsts != np.arange(len(ids))).argmax())
    twins = listed(ids.take([firsts[row], row]).to_pylist())
    return (f"Ids such as {twins} count as different nodes. If they are one, spell them alike.",)


def _value(text: str) -> Decimal:
    return Decimal(text.replace(",", "."))


def _whole(text: str, name: str) -> str:
    value = _value(text)
    is_short = len(value.as_tuple().digits) <= value.adjusted() >= _FIRST_ROUNDED_EXPONENT
    if abs(value) > _EXACT_IN_A_FLOAT or ("+" in text and is_short):
        raise _rounded(name, text)
    return str(int(value)) if "+" in text else re.split("[.,]", text)[0]


def _rounded(name: str, example: str) -> InputError:
    return InputError(
        f"{name}: ids such as {quoted(example)} were rounded as numbers, so different nodes may "
        "now have the same id. Export the data again with the ids as text."
    )


def refuse_syntax(ids: pa.Array, name: str, remedy: str) -> None:
    """Stop if many ids have half a pair of brackets: they are pieces of an unknown format."""
    found = ids.take(matches(ids[:_PROBED_IDS], _HALF_BRACKETED).nonzero()[0])
    if len(found) > max(3, min(len(ids), _PROBED_IDS) / 10):
        raise InputError(
            f"{name} is in a format that is not read: it would give nodes such as "
            f"{listed(found[:2].to_pylist())}. Save it as CSV or JSON. If those are the ids, give "
            f"{remedy}."
        )
