"""pandas and polars frames, and dicts of columns.

Columns are copied at once and converted on demand, so a later edit of the frame changes nothing.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from specreg.data.cells import Cells
from specreg.data.columns import (
    Categories,
    Column,
    Dates,
    LazyColumn,
    Numbers,
    Periods,
    Unusable,
    alphabetical,
    cells_of,
)
from specreg.errors import Place, SpecregError

FRAME = "data frame"

Contents = tuple[list[tuple[str, LazyColumn]], Sequence[int | str]]

_PANDAS_PERIODS = {"Y": 1, "A": 1, "Q": 4, "M": 12}


def frame_contents(frame: Any) -> Contents:
    """The named columns of a frame, and the label of each row."""
    libraries = {cls.__module__.partition(".")[0] for cls in type(frame).__mro__}
    if "pandas" in libraries and hasattr(frame, "iloc"):
        return pandas_contents((frame if frame.ndim == 2 else frame.to_frame()).copy())
    if "polars" in libraries and hasattr(frame, "lazy"):
        frame = frame.lazy().collect().clone()
        return [(c.name, partial(_polars_column, c)) for c in frame], range(frame.height)
    if "pyarrow" in libraries and hasattr(frame, "schema"):
        return pandas_contents(arrow_to_pandas(frame))
    if isinstance(frame, Mapping):
        return _dict_contents(frame)
    raise SpecregError(
        f"the data must be a pandas or polars frame or a dict of columns, "
        f"not {type(frame).__name__}",
        Place(FRAME),
    )


def arrow_to_pandas(table: Any) -> Any:
    return table.to_pandas(integer_object_nulls=True, date_as_object=False)


def pandas_contents(frame: Any) -> Contents:
    """A named index is a column too, and so is an unnamed index of times, as `index`."""
    names = [_text(name, " ") for name in frame.columns]
    columns: list[tuple[str, LazyColumn]] = []
    for level, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        if name is None and type(values).__name__ in ("DatetimeIndex", "PeriodIndex"):
            name = "index"
        if name is not None and _text(name, " ") not in names:
            columns.append((_text(name, " "), partial(_pandas_column, values.to_series())))
    columns += [(name, partial(_pandas_column, frame.iloc[:, j])) for j, name in enumerate(names)]
    index = frame.index
    if type(index).__name__ == "RangeIndex":
        return columns, range(index.start, index.stop, index.step)
    if index.dtype.kind == "M":
        return columns, [str(text) for text in index.astype(str).tolist()]
    return columns, [
        label if type(label) is int else _text(label, ", ") for label in index.tolist()
    ]


def _text(label: object, joiner: str) -> str:
    parts = label if isinstance(label, tuple) else (label,)
    return joiner.join(text for text in cells_of(parts, typed=True).texts if text)


def _pandas_column(series: Any) -> Column:
    import pandas as pd

    dtype = series.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        levels = cells_of(dtype.categories, typed=True).texts
        codes = series.cat.codes.to_numpy().astype(np.int64)
        return Categories.of(codes, levels, [level for level in levels if level.strip()])
    if isinstance(dtype, pd.PeriodDtype):
        if per_year := _PANDAS_PERIODS.get(series.array.freqstr.partition("-")[0]):
            ordinals = np.where(series.isna(), np.nan, series.array.asi8)
            return Periods(ordinals + 1970 * per_year, per_year)
        series = series.dt.start_time
    if series.dtype.kind == "M":
        if getattr(series.dtype, "tz", None) is None and not isinstance(dtype, pd.ArrowDtype):
            return _array_column(series.to_numpy())
        return _zoned_dates(pd.DatetimeIndex(series))
    if dtype.kind in "biuf":
        exact = np.dtype(getattr(dtype, "numpy_dtype", getattr(dtype, "subtype", dtype)))
        absent = series.isna().to_numpy()
        return _numbers(series.to_numpy(exact, na_value=0) if absent.any() else series, absent)
    if dtype.kind in "mc":
        return _array_column(np.zeros(0, dtype.kind.replace("c", "D")))
    items = series.to_numpy(dtype=object, copy=True)
    items[series.isna().to_numpy()] = None
    return _object_column(items.tolist())


def _zoned_dates(index: Any) -> Dates:
    utc = None if index.tz is None else index.tz_convert(None).to_numpy().astype("M8[us]")
    return Dates(index.tz_localize(None).to_numpy().astype("M8[us]"), utc)


def _polars_column(series: Any) -> Column:
    kind = type(series.dtype).__name__
    if kind in ("Categorical", "Enum"):
        # Only an Enum declares an order; a Categorical's depends on the order of the rows.
        distinct = Cells([text or "" for text in series.to_list()]).distinct()
        declared = series.dtype.categories.to_list() if kind == "Enum" else []
        order = [*declared, *alphabetical(filter(None, distinct.texts))]
        return Categories.of(distinct.codes, distinct.texts, order)
    if series.dtype.is_float() or (series.dtype.is_integer() and "128" not in kind):
        return _numbers(series.fill_null(0).to_numpy(), series.is_null().to_numpy())
    if kind in ("Date", "Datetime", "Duration"):
        return _pandas_column(series.to_pandas())
    return _object_column(series.to_list())


def _numbers(values: Any, absent: Any = False) -> Numbers:
    array = np.asarray(values)
    numbers = np.where(absent, np.nan, array.astype(float))
    rounded = array.dtype.kind in "iu" and (np.abs(numbers) >= 2**53).any()
    return Numbers(numbers, {}, array.copy() if rounded else None, array.dtype == bool)


def _array_column(array: Any) -> Column:
    kind = array.dtype.kind
    if kind in "biuf":
        return _numbers(np.ma.getdata(array), np.ma.getmaskarray(array))
    if kind == "M":
        return Dates(array.astype("datetime64[us]"))
    if kind in "mc":
        return Unusable("durations" if kind == "m" else "complex numbers")
    return _object_column(array.tolist())


def _object_column(items: list[Any]) -> Column:
    kinds = set(map(type, items))
    for kind in kinds:
        if issubclass(kind, list | tuple | dict | set | bytes | complex | np.ndarray):
            return Unusable(f"values of type {kind.__name__}")
    if kinds <= {float, np.float64, type(None)}:
        return Numbers(np.array(items, dtype=float))
    return cells_of(items, typed=True)


def _dict_contents(columns: Mapping[Any, Any]) -> Contents:
    """Each value is a list, an array, a pandas or polars series, or `Categories`."""
    lengths = {}
    for name, column in columns.items():
        values = column.codes if isinstance(column, Categories) else column
        flat = hasattr(values, "__len__") and getattr(values, "ndim", 1) == 1
        if not flat or isinstance(values, str | bytes | Mapping | set):
            raise SpecregError(f"column '{name}' must be a list or array of values", Place(FRAME))
        lengths[len(values)] = name
    if len(lengths) > 1:
        sizes = " and ".join(f"'{name}' has {n:,}" for n, name in list(lengths.items())[:2])
        raise SpecregError(f"the columns must have the same length, but {sizes}", Place(FRAME))
    named: list[tuple[str, LazyColumn]] = [
        (_text(name, " "), _any_column(column)) for name, column in columns.items()
    ]
    return named, range(next(iter(lengths), 0))


def _any_column(column: Any) -> Column:
    library = type(column).__module__.partition(".")[0]
    if isinstance(column, Categories):
        return Categories.of(np.asarray(column.codes, np.int64), column.levels, column.levels)
    if library == "pandas":
        import pandas as pd

        return _pandas_column(pd.Series(column))
    if library == "polars":
        return _polars_column(column)
    return _array_column(column) if library == "numpy" else _object_column(list(column))
