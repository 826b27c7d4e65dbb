"""Onishi (2001): the examples of section 4 and the results of section 6.1."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import specreg
from specreg.spec.expressions import ExpressionError
from specreg.spec.notation import parse_form
from tests.subset.support import PAPER_GATES, fallen, run, spec

EVERY = ", ".join(f"X{i}" for i in range(1, 14))
CLASSIFIED = "<1< X1, (X2, X3) >1> <1< X4, X5 >1> <0< X6, X7, X8, X9, X10, X11, X12, X13 >8>"


@pytest.fixture(scope="module")
def prefectures(specs):
    return pd.read_csv(specs / "data" / "prefectures.csv")


def subsets(data, **keys):
    """Each subset as a set of signed terms, without the X."""
    problem = specreg.plan(spec(**keys), data).details.problem
    names = np.array([["", "+", "-"][term.sign] + term.name[1:] for term in problem.terms])
    listed = [frozenset(names[held]) for held in problem.space.subsets()]
    assert len(listed) == len(set(listed)) == problem.space.count
    return set(listed)


def written(text):
    return {frozenset(subset.split()) for subset in text.split(";")}


EXAMPLE_3 = "+1 +2; +1 +2 -3; +1 +2 -3 4; +1 +2 -3 4 +5"
EXAMPLE_4 = "5; +1 5; +1 -2 3 5; +1 -2 3 +4 5"
FORM_28 = (
    "+1 -2; +1 3 +4; +1 -2 +5; +1 3 +4 +5; +1 -2 +5 +6; +1 3 +4 +5 +6; +1 -2 +5 +6 -7; "
    "+1 3 +4 +5 +6 -7"
)


@pytest.mark.parametrize(
    ("clusters", "expected"),
    [
        ("<1< -X1, (+X2, -X3), +X4, X5 >1>", "-1; +2 -3; +4; 5"),  # example 1's four units
        ("<0< (+X1, X2), -X3, X4 >2>", "+1 2; -3; 4; +1 2 -3; +1 2 4; -3 4"),  # less the empty one
        ("⟨2⟨ (+X1, X2), -X3, X4 ⟩0⟩", "+1 2; -3; 4; +1 2 -3; +1 2 4; -3 4"),
        ("<2< +X1, +X2, -X3, X4, +X5 >>", EXAMPLE_3),
        ("<< +X5, X4, -X3, +X2, +X1 >2>", EXAMPLE_3),
        ("<0< +X1, (-X2, X3), +X4 >>, <1< X5 >1>", EXAMPLE_4),
        ("<1< X5 >1>, << +X4, (-X2, X3), +X1 >0>", EXAMPLE_4),
        ("<1< X5, +X1, (-X2, X3), +X4 >>", EXAMPLE_4),
        ("<< +X4, (X3, -X2), +X1, X5 >1>", EXAMPLE_4),
        ("<1<+X1>1>, <1<-X2(X3, +X4)>1>, <0<+X5, +X6, -X7>>", FORM_28),
    ],
)
def test_the_notation_generates_the_papers_subsets(prefectures, clusters, expected):
    assert subsets(prefectures, form=f"Y = F(X0, {clusters})") == written(expected)


def test_yaml_clusters_generate_the_same(prefectures):
    regressors = [
        {"always": ["+X1"]},
        {"one_of": ["-X2", ["X3", "+X4"]]},
        {"in_order": {"min": 0, "of": ["+X5", "+X6", "-X7"]}},
    ]
    assert subsets(prefectures, dependent="Y", regressors=regressors) == written(FORM_28)


def test_a_form_takes_expressions_and_has_no_constant_without_x0(prefectures):
    form = "log(Y) = F(+log(X1 + 1) <0< X5^2, lag(X4, 1) X8:X9 `X12` >4>)"
    plan = specreg.plan(spec(form=form), prefectures)
    assert plan.details.problem.names == ("log(X1 + 1)", "X5^2", "lag(X4, 1)", "X8:X9", "X12")


@given(st.lists(st.sampled_from([*'<>(),+-`^ 0123="²', "X0", "X1", "log", "<1<", ">>", ">2>"])))
def test_any_text_gives_a_form_or_our_own_error(pieces):
    text = "Y = F(" + "".join(pieces) + ")"
    try:
        form = parse_form(text)
    except ExpressionError as error:
        assert 0 <= error.offset <= len(text)
    else:
        terms = [term for cluster in form.clusters for unit in cluster.units for term in unit]
        assert terms and all(text.startswith(term.text, term.offset) for term in terms)


def test_step_3_gives_equation_42(specs):
    result = specreg.run(specs / "prefectures.yaml")
    best = result.models[0]
    assert (result.candidates, best.lambda_, best.terms) == (6144, 0.4, ("X1", "X5", "X13"))
    assert best.estimates == pytest.approx([27.35750, 0.2521440e-2, 0.1796585e-3, 4.823529], 1e-6)
    ratios = [coefficient.t for coefficient in best.coefficients.values()]
    assert ratios == pytest.approx([58.98992, 18.12844, 7.420507, 2.522646], 1e-6)
    assert [best.r2, best.adjusted_r2, best.sigma] == pytest.approx([0.9137, 0.9076, 1.88065], 1e-4)
    assert best.tests["outlier"].statistic == pytest.approx(2.972, abs=5e-4)
    # The paper prints Jarque-Bera with the degrees of freedom in place of T.
    assert best.tests["jarque_bera"].statistic * 42 / 46 == pytest.approx(0.3923, abs=5e-5)
    assert best.tests["chow"].status == best.tests["goldfeld_quandt"].status == "suspended"
    assert best.total_level == pytest.approx(1 - 0.9 * 0.95 * 0.95)
    assert "0.26694" in result.plan.summary()
    # From a plain enumeration, one fit at a time.
    assert fallen(result) == {"sign": 5413, "jarque_bera": 153, "t": 538, "outlier": 9}


@pytest.mark.parametrize(
    ("clusters", "candidates", "first", "estimates", "aic"),
    [
        (f"<1< {EVERY} >13>", 49146, "X1", [555.7625, 0.3183152, 0.1475850], 558.6327),
        (CLASSIFIED, 6144, "X2", [553.0272, 0.3154005, 0.4618258], 558.7247),
    ],
)
def test_steps_1_and_2_give_equations_38_and_40(
    prefectures, clusters, candidates, first, estimates, aic
):
    result = run(prefectures, form=f"Y = F(X0 {clusters})", box_cox={"M": 6}, tests=PAPER_GATES)
    best = result.models[0]
    assert (result.candidates, best.lambda_) == (candidates, 1)
    assert best.terms == (first, "X3", "X5", "X6", "X7", "X10", "X11", "X13")
    assert best.estimates[:3] == pytest.approx(estimates, 1e-6)
    assert best.aic - 2 == pytest.approx(aic, abs=1e-3)  # the paper does not count σ
    assert any("AIC, which includes the Jacobian, prefers" in note for note in result.notes)
