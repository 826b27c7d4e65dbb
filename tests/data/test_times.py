import numpy as np
import pandas as pd
import pyreadstat
import pytest

from specreg import SpecregError
from specreg.data.read import read_file, read_frame
from specreg.data.times import parse_time_labels

QUARTERS = [(1999, 3), (1999, 4), (2000, 1), (2000, 3)]
MONTHS = pd.to_datetime(["1999-11-01", "1999-12-01", "2000-01-01", "2000-03-01"])
DAYS = pd.to_datetime(["1999-12-30", "1999-12-31", "2000-01-01", "2000-01-03"])


def summary(times):
    return times.frequency, np.diff(times.period).tolist(), times.label(0)


@pytest.mark.parametrize(
    "form",
    ["{y}Q{q}", "{y}q{q}", "{y}-Q{q}", "{y} Q{q}", "Q{q} {y}", "{q}Q{yy}", "{y}:{q}", "{y}:0{q}",
     "{y}.{q}", "{y}{q}", "{y}T{q}", "{y} {roman}"],
)  # fmt: skip
def test_quarters(form, column):
    roman = ["", "I", "II", "III", "IV"]
    cells = [form.format(y=y, q=q, yy=str(y)[2:], roman=roman[q]) for y, q in QUARTERS]
    times = column(cells).times("x")
    assert summary(times) == ("quarterly", [1, 1, 2], "1999Q3")
    assert times.value.tolist() == [1999.5, 1999.75, 2000, 2000.5]


@pytest.mark.parametrize(
    "form",
    ["%YM%m", "%Ym%m", "%Y-%m", "%Y/%m", "%m/%Y", "%b %Y", "%B %Y", "%b-%y", "%Y %b", "%Y%m",
     "%Y.%m", "%Y年%m月"],
)  # fmt: skip
def test_months(form, column):
    times = column([month.strftime(form) for month in MONTHS]).times("x")
    assert summary(times) == ("monthly", [1, 1, 2], "1999M11")
    assert times.value == pytest.approx([1999 + 10 / 12, 1999 + 11 / 12, 2000, 2000 + 2 / 12])


@pytest.mark.parametrize(
    "form",
    ["%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d.%m.%y", "%m/%d/%y", "%d %b %Y",
     "%d-%b-%y", "%d%b%Y", "%B %d, %Y", "%Y%m%d", "%Y年%m月%d日", "%Y-%m-%d 00:00:00",
     "%Y-%m-%dT16:30:00Z", "%Y-%m-%dT00:00:00+09:00", "%m/%d/%Y 4:00 PM"],
)  # fmt: skip
def test_days(form, column):
    times = column([day.strftime(form) for day in DAYS]).times("x")
    assert summary(times) == ("daily", [1, 1, 2], "1999-12-30")
    assert times.value == pytest.approx([2000 - 2 / 365, 2000 - 1 / 365, 2000, 2000 + 2 / 366])


@pytest.mark.parametrize(
    ("step", "words"),
    [("YS", "annual"), ("YE-JUN", "annual"), ("5YS", "every 5 years"), ("6MS", "half-yearly"),
     ("QS", "quarterly"), ("QE", "quarterly"), ("BQE-JAN", "quarterly"), ("MS", "monthly"),
     ("ME", "monthly"), ("BME", "monthly"), ("WOM-3FRI", "monthly"), ("W-WED", "weekly"),
     ("2W", "every 2 weeks"), ("4W", "every 4 weeks"), ("B", "daily, Monday to Friday"),
     ("D", "daily"), ("10D", "every 10 days"), ("h", "hourly"), ("15min", "every 15 minutes")],
)  # fmt: skip
def test_the_frequency_of_dates_shows_the_one_gap(step, words):
    dates = pd.date_range("1965-01-01", periods=30, freq=step).delete(20)
    order = np.random.default_rng(1).permutation(29)
    times = read_frame({"t": dates[order]}, {}).times("t")
    assert times.frequency == words
    assert np.diff(times.period[np.argsort(times.key)]).tolist() == [1] * 19 + [2] + [1] * 8
    assert (np.argsort(times.value) == np.argsort(order)).all()


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1950", "1955", "1965"], ("every 5 years", [1, 2], "1950")),
        (["-1", "0", "2", "2"], ("in steps of 1", [1, 2, 0], "-1")),
        (["1999.75", "2000", "2000.5"], ("quarterly", [1, 2], "1999.75")),
        (["1999.83", "1999.92", "2000", "2000.17"], ("monthly", [1, 1, 2], "1999.83")),
        (["0.1", "0.2", "0.4"], ("in steps of 0.1", [1, 2], "0.1")),
        (["0.1", "0.35", "0.5"], ("irregular", [2, 2], "0.1")),
        (["2000-01", "2001-02", "2003-04"], ("annual", [1, 2], "2000")),
        (["1998/1999", "1999/2000"], ("annual", [1], "1998")),
        (["1999H2", "2000H1", "2001H1"], ("half-yearly", [1, 2], "1999H2")),
        (["2020-W52", "2020-W53", "2021-W02"], ("weekly", [1, 2], "2020-12-21")),
        (["2020w52", "2021w1", "2021w3"], ("weekly", [1, 2], "2020w52")),
        (["Jan-45", "Jan-65", "Jan-85", "Jan-05"], ("every 20 years", [1, 1, 1], "1945M01")),
        (
            ["2024-03-15", "2024-03-22", "2024-03-28", "2024-04-05", "2024-04-19"],
            ("weekly", [1, 1, 1, 2], "2024-03-15"),
        ),
        (
            ["2024-03-31T00:00+01:00", "2024-03-31T01:00+01:00", "2024-03-31T03:00+02:00"],
            ("hourly", [1, 1], "2024-03-30 23:00"),
        ),
    ],
)
def test_other_times(cells, expected, column):
    assert summary(column(cells).times("x")) == expected


def test_spreadsheet_serial_numbers_of_months(column):
    serials = (pd.date_range("2020-01-01", periods=12, freq="MS") - pd.Timestamp("1899-12-30")).days
    assert summary(column(serials).times("x")) == ("monthly", [1] * 11, "2020-01-01")


def test_day_or_month_first_is_refused_until_the_key_settles_it(column):
    cells = ["01/01/2020", "01/02/2020", "01/03/2020"]
    with pytest.raises(SpecregError, match=r"data.csv:3: .*`dates: dmy`.*`dates: mdy`"):
        column(cells).times("x")
    assert column(cells, dates="dmy").times("x").frequency == "monthly"
    assert column(cells, dates="mdy").times("x").label(1) == "2020-01-02"
    with pytest.raises(SpecregError, match="`dates: ymd`"):
        column(["20/01/13", "20/01/14"]).times("x")
    table = column([*cells, "13/03/2020"])
    assert table.times("x").label(1) == "2020-02-01"
    assert "Read 'x' as dates with the day first." in table.inferred


def test_a_holiday_is_a_gap_unless_times_are_consecutive(column):
    cells = ["2024-12-20", "2024-12-23", "2024-12-24", "2024-12-26"]
    table = column(cells)
    assert np.diff(table.times("x").period).tolist() == [1, 1, 2]
    assert "`frequency: consecutive`" in table.inferred[-1]
    for frequency, steps in (("consecutive", [1, 1, 1]), ("daily", [3, 1, 2])):
        assert np.diff(column(cells, frequency=frequency).times("x").period).tolist() == steps
    assert np.diff(column([2000, 2002], frequency="annual").times("x").period).tolist() == [2]


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (["1999Q1", "1999Q2", "soon"], {}, "line 4, is not a time like"),
        (["spring", "summer"], {}, "line 2, is not a time; write"),
        (["1999Q1", "1999Q5"], {}, "line 3, is no time"),
        (["1999Q1", "1999M04"], {}, "line 3, is not the same kind"),
        (["2023-02-28", "2023-02-29"], {}, "line 3, is no date"),
        (["13/01/2020", "14/01/2020", "01/15/2020"], {}, "line 4, is no date with the day first"),
        (["13/01/2020"], {"dates": "mdy"}, "no date with the month first"),
        (["2020-01-03", "2020-01-04"], {"frequency": "business_daily"}, "line 3, is a weekend"),
        (["1999Q1", "1999Q2"], {"frequency": "monthly"}, "cannot be counted"),
        (["", "NA"], {}, "holds no times"),
    ],
)
def test_refusals(cells, options, message, column):
    with pytest.raises(SpecregError, match=message):
        column(cells, **options).times("x")


def test_a_stated_frequency_puts_different_year_ends_in_one_period(column):
    ends = ["2019-03-31", "2020-03-31", "2019-12-31", "2020-12-31"]
    assert column(ends, frequency="annual").times("x").period.tolist() == [2019, 2020] * 2


def test_a_missing_time(column):
    times = column(["1999Q1", "NA", "1999Q2"]).times("x")
    for values in (times.key, times.period, times.value):
        assert np.isnan(values).tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("cells", "literal", "signs"),
    [
        (["1999Q1", "1999Q2", "1999Q3"], "1999q2", [-1, 0, 1]),
        (["1999Q1", "1999Q2", "1999Q3"], "1999-06-30", [-1, 0, 1]),
        (["1999-03-31", "1999-06-30", "1999-09-30"], "1999Q2", [-1, 0, 1]),
        (["1999-03-31", "1999-06-30", "1999-09-30"], "1999-06-29", [-1, 1, 1]),
        (["1999-03-31", "1999-06-30", "1999-12-31"], "1999Q3", [-1, -1, 1]),
        (["1998-12-31", "1999-12-31", "2000-12-31"], "1999", [-1, 0, 1]),
        (["1999", "1999.083", "1999.167"], "1999M02", [-1, 0, 1]),
        (["199901", "199902", "199903"], "1999M02", [-1, 0, 1]),
        (["1998", "1999", "2000"], "1999-07-01", [-1, 0, 1]),
    ],
)
def test_literals_fall_in_the_right_place(cells, literal, signs, column):
    times = column(cells).times("x")
    assert np.sign(times.value - times.parse(literal)).tolist() == signs


@pytest.mark.parametrize("cells", [["1999M01", "1999M02"], ["1999-01-04", "1999-01-05"]])
def test_a_literal_must_mean_one_time(cells, column):
    with pytest.raises(SpecregError, match=f"spans several.*like '{cells[0]}'"):
        column(cells).times("x").parse("1999Q1")
    with pytest.raises(SpecregError, match="is not a time"):
        column(cells).times("x").parse("soon")


def test_the_value_of_a_date_does_not_depend_on_the_other_rows(column):
    quarter_ends = ["2020-03-31", "2020-06-30", "2020-09-30"]
    assert column(quarter_ends[2:]).values("x")[0] == column(quarter_ends).values("x")[2]


def test_pandas_periods_and_zones():
    quarters = pd.PeriodIndex([f"{y}Q{q}" for y, q in QUARTERS], freq="Q")
    expected = ("quarterly", [1, 1, 2], "1999Q3")
    assert summary(read_frame(pd.DataFrame({"y": 1}, quarters), {}).times("index")) == expected
    assert (
        summary(read_frame({"t": pd.Categorical(quarters.astype(str))}, {}).times("t")) == expected
    )
    days = pd.date_range("2024-03-30", periods=3, tz="Europe/Paris")
    assert summary(read_frame({"t": days}, {}).times("t")) == ("daily", [1, 1], "2024-03-30")


def test_stata_time_formats(tmp_path):
    quarters = pd.to_datetime([f"{y}-{3 * q - 2}-01" for y, q in QUARTERS])
    frame = pd.DataFrame({"q": quarters, "m": MONTHS, "d": DAYS, "c": DAYS})
    frame.to_stata(tmp_path / "a.dta", convert_dates={name: f"t{name}" for name in frame})
    table = read_file(tmp_path / "a.dta", {})
    assert summary(table.times("q")) == ("quarterly", [1, 1, 2], "1999Q3")
    assert summary(table.times("m")) == ("monthly", [1, 1, 2], "1999M11")
    assert summary(table.times("d")) == ("daily", [1, 1, 2], "1999-12-30")
    assert summary(table.times("c")) == ("daily", [1, 1, 2], "1999-12-30")


def test_spss_time_formats(tmp_path):
    frame = pd.DataFrame({"m": MONTHS, "d": DAYS})
    pyreadstat.write_sav(frame, tmp_path / "a.sav", variable_format={"m": "MOYR8"})
    table = read_file(tmp_path / "a.sav", {})
    assert summary(table.times("m")) == ("monthly", [1, 1, 2], "1999M11")
    assert summary(table.times("d")) == ("daily", [1, 1, 2], "1999-12-30")


@pytest.mark.parametrize("form", ["{}", "X{}", "gdp_{}", "{0} [YR{0}]", "{}-12-31"])
def test_headers_of_a_wide_file(form):
    times = parse_time_labels([form.format(year) for year in (2001, 2000, 2003)])
    assert (times.period - times.period.min()).tolist() == [1, 0, 3]


@pytest.mark.parametrize("labels", [[], ["country"], ["x1", "x2"], ["a2000", "b2001"], ["1999Q7"]])
def test_headers_that_are_not_times(labels):
    assert parse_time_labels(labels) is None
