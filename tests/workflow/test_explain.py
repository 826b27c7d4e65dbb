"""`explain`, against the paper's winner and the ranking of a whole run."""

import itertools
import json

import pytest

import specreg


def test_it_admits_just_what_the_clusters_generate(subset, frame):
    clusters = [{"one_of": ["a", ["b", "c"]]}, {"in_order": {"min": 0, "of": ["d", "d^2"]}}]
    plan = specreg.plan(subset(clusters, rank={"by": "aic", "top": 99}), frame)
    ranking = [model.terms for model in specreg.run(plan).models]
    assert len(ranking) == 6
    for size in range(1, 6):
        for terms in itertools.combinations([*"abcd", "d^2"], size):
            found = specreg.explain(plan, terms)
            assert bool(found.excluded) == (terms not in ranking)
            if terms in ranking:
                assert found.verdicts[0].rank == ranking.index(terms) + 1


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ("X1,X5,X13", "is the best model at λ = 0.4"),
        ("X13, +X4, x1", "passes every gate at λ = 0.4, but ranks 2"),
        ("X2,X5", "Cluster 1  X2, X3 enter only together"),
        ("X1,X4,X5", "Cluster 2  it takes exactly 1 of X4, X5, and this model has 2"),
        ("X1,X5,max(X1, X2)", "no cluster holds max(X1, X2)"),
        ("X2,X3,X5,X6,X7,X10,X11,X13", "signs (X6, X11)"),  # equation 40, which the paper rejects
    ],
)
def test_the_prefectures(cli, specs, terms, words):
    done = cli("explain", specs / "prefectures.yaml", "--terms", terms)
    assert done.status == 0
    assert words in done.out


def test_a_failed_gate_comes_with_its_margin(cli, specs, r):
    arguments = ("--terms", "X1,X4,X13", "--lambda", "1", "--json")
    (verdict,) = json.loads(cli("explain", specs / "prefectures.yaml", *arguments).out)["verdicts"]
    data = json.dumps(str(specs / "data" / "prefectures.csv"))
    model = f"lm(Y ~ X1 + X4 + X13, read.csv({data}))"
    expected = r(f"unname(tseries::jarque.bera.test(resid({model}))$statistic)")
    assert verdict["failed"]["jarque_bera"]["statistic"] == pytest.approx(expected)


def test_collinear_terms_are_named(subset, frame):
    found = specreg.explain(subset([{"any_of": ["a", "b", "c", "a + b"]}]), "a, b, c, a+b", frame)
    assert found.verdicts[0].collinear == ("a", "b", "a + b")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--terms", "X1,X55"), "did you mean 'X5'"),
        (("--terms", "X1,X5", "--lambda", "0.5"), "does not try λ = 0.5"),
        (("--terms", ""), "at least one term"),
    ],
)
def test_refusals(cli, specs, arguments, words):
    done = cli("explain", specs / "prefectures.yaml", *arguments)
    assert done.status == 2
    assert words in done.err
