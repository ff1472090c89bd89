"""What a table says of a trial beside its label: its clip, its order, its role, covariates."""

from collections.abc import Collection, Sequence

from eegprism.core.errors import InputError, check_choice, nearest_hint
from eegprism.readers.sheets import Row, column_key
from eegprism.readers.text import parse_number
from eegprism.readers.trial import Context, ReadOptions

ROLES = ("train", "validation", "test")

_MISSING = ("", "n/a", "na", "nan")
_ROLE_NAMES = {"training": "train", "val": "validation", "valid": "validation", "testing": "test"}


def row_context(row: Row, options: ReadOptions, stimulus: Sequence[str] = ("stimulus",)) -> Context:
    """``stimulus`` has the columns that may name the clip, the likeliest first."""

    def cell(column: str) -> str:
        return "" if row.text(column).casefold() in _MISSING else row.text(column)

    return Context(
        next(filter(None, map(cell, stimulus)), ""),
        parse_number(cell("order")),
        cell("role"),
        {name: cell(column_key(name)) for name in options.covariates or ()},
    )


def check_covariates(place: object, columns: Collection[str], options: ReadOptions) -> None:
    for name in options.covariates or ():
        if column_key(name) not in columns:
            hint = nearest_hint(column_key(name), columns)
            raise InputError(f"{place} has no column {name} for --covariates. {hint}")


def role_named(text: str, place: object) -> str:
    """Only a fixed split reads the column, since a study may have roles of its own."""
    role = _ROLE_NAMES.get(text.casefold(), text.casefold())
    if role:
        check_choice(f"{place}: role", role, ROLES)
    return role
