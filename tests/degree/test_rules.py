"""The rules against their definitions."""

import mpmath
import numpy as np
import pytest

from specreg.procedures.degree import rules


def rule(method, weights):
    return rules.Rule(method, 0.05, np.array(weights, dtype=float), 2.5, nested=True)


@pytest.mark.parametrize("seed", range(5))
def test_stagewise_is_the_closed_test_of_equation_18(seed):
    rng = np.random.default_rng(seed)
    for _ in range(200):
        count = rng.integers(1, 9)
        p, w = 10 ** rng.uniform(-3.5, 0, count), rng.uniform(0.1, 3, count) ** (seed % 2)
        local = [(p[i:] / w[i:]).min() <= 0.05 / w[i:].sum() for i in range(count)]
        closed = np.logical_and.accumulate(local)
        assert rule("stagewise", w).decide(p, np.log(p))[0].tolist() == closed.tolist()


def test_the_papers_example_tests_the_last_two_terms_at_half_the_level():
    steps = rules.stagewise(np.log([0.3, 0.2, 0.001, 0.024, 0.5]), np.ones(5), 0.05)
    assert [(s.term, s.reject) for s in steps] == [(2, True), (3, True), (4, False)]
    assert [s.threshold for s in steps] == pytest.approx([0.01, 0.025, 0.05])


def test_step_down_spends_each_terms_share_exactly():
    weights = np.array([4.0, 2, 1, 1])
    thresholds = np.array([step.threshold for step in rules.step_down(np.zeros(4), weights, 0.2)])
    reached = np.append(1, np.cumprod(1 - thresholds)[:-1])
    assert thresholds * reached == pytest.approx(0.2 * weights[::-1] / 8)


def test_the_consistent_rule_takes_the_highest_term_past_its_limit():
    t = np.array([1.0, -3, 0.2, 2.6, 2.4])
    assert rule("consistent", [1] * 5).decide(t**2, t)[0].tolist() == [True] * 4 + [False]


def test_directions_are_holm_on_the_one_sided_hypotheses():
    # R: p.adjust(c(p / 2, 1 - p / 2), "holm")[1:4] is .0805, .004, .0805, .0455.
    p, t = np.array([0.0268333, 0.001, 0.03, 0.013]), np.array([1.0, -1, -1, 1])
    assert rules.directions(t, np.log(p), 0.05)[0].tolist() == [0, -1, 0, 1]
    assert rules.directions(t, np.log(p), 0.045)[0].tolist() == [0, -1, 0, 0]
    assert rules.directions(t, np.log(p), 0.081)[0].tolist() == [1, -1, -1, 1]


@pytest.mark.parametrize(
    ("f", "df1", "df2"),
    [(4, 1, 20), (1e40, 1, 30), (1500, 1, 10**5), (900, 7, 4000), (1e7, 2, 10**6)],
)
def test_log_p_values_do_not_underflow(f, df1, df2):
    with mpmath.workdps(40):
        a, b, x = mpmath.mpf(df2) / 2, mpmath.mpf(df1) / 2, df2 / (df2 + df1 * mpmath.mpf(f))
        # The incomplete beta integral, with t = x exp(-u / a).
        rest = mpmath.quad(
            lambda u: mpmath.exp(-u) * (1 - x * mpmath.exp(-u / a)) ** (b - 1), [0, 1, 200]
        )
        expected = float(a * mpmath.log(x) + mpmath.log(rest / a / mpmath.beta(a, b)))
    assert rules.log_f_tail(np.array([f], float), np.array([df1]), df2)[0] == pytest.approx(
        expected, 1e-10
    )
