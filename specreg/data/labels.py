"""Any column as identifiers, or as the levels of a factor."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from specreg.data.cells import BadCell, Distinct
from specreg.data.columns import Categories, Dates, Numbers, Periods, number_label
from specreg.data.interpret import Reading, categories, interpret
from specreg.data.times import make_times


def _label(column: Numbers, number: float) -> str:
    if column.boolean:
        return "true" if number else "false"
    return column.names.get(number) or number_label(number)


def number_labels(column: Numbers) -> Categories:
    """Numbers in numeric order, under their value labels if they have any."""
    present = ~np.isnan(column.values)
    exact = column.values if column.whole is None else column.whole
    distinct, inverse = np.unique(exact[present], return_inverse=True)
    codes = np.full(len(present), -1)
    codes[present] = inverse
    labels = [_label(column, n) if column.whole is None else str(n) for n in distinct.tolist()]
    if len(set(labels)) < len(labels):
        # Two codes with one label are still two levels.
        labels = [f"{label} ({number_label(n)})" for label, n in zip(labels, distinct, strict=True)]
    return Categories.of(codes, labels, labels)


def time_labels(column: Periods | Dates) -> Categories:
    times = make_times(column)
    keys, rows, codes = np.unique(times.key, return_index=True, return_inverse=True)
    labels = [times.label(row) for row in rows[~np.isnan(keys)].tolist()]
    return Categories.of(np.where(np.isnan(times.key), -1, codes), labels, labels)


def text_labels(distinct: Distinct, reading: Reading, verbatim: bool) -> Categories:
    """Text in the order of the numbers or times that it spells, or else alphabetically."""
    column = None
    # Identifiers take any form, so a column that fails as numbers is just text.
    with suppress(BadCell):
        column = interpret(distinct, replace(reading, note=lambda _: None))
    if isinstance(column, Dates) and not verbatim:
        return time_labels(column)
    if column is None or isinstance(column, Dates):
        return categories(distinct, reading, identifiers=True)
    numbers = np.empty(len(distinct.texts))
    numbers[distinct.codes] = column.values if isinstance(column, Numbers) else column.index
    numbers[np.isin(numbers, reading.missing.numbers)] = np.nan
    if np.isnan(numbers).all():
        return categories(distinct, reading, identifiers=True)

    def label(text: str, number: float) -> str:
        # Digits stay as written, for the sake of leading zeros and of very long identifiers.
        as_written = verbatim or (text.isascii() and text.isdecimal())
        return text if as_written or not isinstance(column, Numbers) else _label(column, number)

    pairs = list(zip(distinct.texts, numbers.tolist(), strict=True))
    labels = [None if number != number else label(text, number) for text, number in pairs]
    order = sorted((number, name) for (_, number), name in zip(pairs, labels, strict=True) if name)
    return Categories.of(distinct.codes, labels, [name for _, name in order])
