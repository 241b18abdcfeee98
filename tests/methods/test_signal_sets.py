import tracemalloc

import numpy as np
import pytest
from sklearn.datasets import load_breast_cancer
from threadpoolctl import threadpool_limits

from sievelab import InputError, SievelabWarning, SignalSets
from sievelab.designs.genotypes import draw_allele_counts
from sievelab.numerics.posterior import inference


def twins(n=150, p=40, seed=0):
    """Effects on column 0, which has the near twins 1 and 2, and on the lone column 9."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p))
    X[:, 1:3] = X[:, :1] + 0.02 * X[:, 1:3]
    return X, X[:, 0] - X[:, 9] + rng.standard_normal(n)


def sets_of(fit):
    return sorted(members.tolist() for members in fit.sets_)


def test_twins_make_a_set_and_a_lone_variable_is_selected():
    X, y = twins()
    fit = SignalSets(random_state=0).fit(10 * X + 3, y + 7)
    assert sets_of(fit) == [[0, 1, 2], [9]] and fit.get_support(indices=True).tolist() == [9]
    assert fit.set_probabilities_.min() > 0.99 and fit.converged_
    slopes = np.linalg.lstsq(np.column_stack([X[:, [0, 9]], np.ones(150)]), y)[0]
    np.testing.assert_allclose([fit.coef_[:3].sum(), fit.coef_[9]], slopes[:2] / 10, rtol=0.05)
    assert np.isclose(np.mean((10 * X + 3) @ fit.coef_ + fit.intercept_), y.mean() + 7)


def test_identical_columns_are_never_parted():
    X, y = twins()
    X = np.column_stack([X, np.outer(X[:, 9], np.arange(-60, 61))])
    fit = SignalSets(random_state=0).fit(X, y)
    copies = [9, *range(40, 100), *range(101, 161)]
    assert copies in sets_of(fit) and not fit.support_.any()
    assert np.ptp(fit.inclusion_probabilities_[copies]) == 0 == fit.inclusion_probabilities_[100]


def test_threads_change_nothing():
    X, y = twins(300, 2000)
    with threadpool_limits(1):
        one = SignalSets(random_state=3).fit(X, y)
    with threadpool_limits(2):
        several = SignalSets(random_state=3, n_jobs=3).fit(X, y)
    assert sets_of(one) == sets_of(several) == [[0, 1, 2], [9]]
    assert np.array_equal(one.inclusion_probabilities_, several.inclusion_probabilities_)
    assert np.array_equal(one.coef_, several.coef_)


def test_a_masked_effect_is_found_among_many_columns_in_little_memory():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((400, 30_000))
    X[:, 7] = 0.7 * X[:, 5] + 0.714 * X[:, 7]
    y = 2 * X[:, 5] - 1.4 * X[:, 7] + rng.standard_normal(400)  # Column 7 alone shows nothing.
    SignalSets().fit(*twins())
    tracemalloc.start()
    fit = SignalSets(random_state=0).fit(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert sets_of(fit) == [[5], [7]] and peak < 2 * X.nbytes


@pytest.mark.parametrize("change", ["constant y", "constant X", "one column", "no noise", "typo"])
def test_edge_cases(change):
    X, y = twins()
    X, y, expected = {
        "constant y": (X, 0 * y, []),
        "constant X": (0 * X, y, []),
        "one column": (X[:, 9:10], y, [[0]]),
        "no noise": (X, X[:, 1] + X[:, 9], [[1], [9]]),
        "typo": (X, y + 1000 * (np.arange(150) == 4), [[0, 1, 2], [9]]),
    }[change]
    assert sets_of(SignalSets(random_state=0).fit(X, y)) == expected


def test_chains_run_longer_if_they_disagree_and_warn_if_they_may_not(monkeypatch):
    X, y = twins()
    with pytest.warns(SievelabWarning, match="not converged in 8 sweeps"):
        assert not SignalSets(max_sweeps=8, random_state=0).fit(X, y + X[:, 20:].sum(1)).converged_
    usual = SignalSets(random_state=0).fit(X, y)
    monkeypatch.setattr(inference, "_COLUMN_TOLERANCE", 0.01)
    strict = SignalSets(random_state=0).fit(X, y)
    assert usual.converged_ and strict.converged_ and strict.n_sweeps_ > usual.n_sweeps_


def test_a_few_columns_that_all_matter_are_no_background():
    X = twins()[0][:, 5:10]
    y = X.sum(axis=1) + np.random.default_rng(1).standard_normal(150)
    assert SignalSets(random_state=0).fit(X, y).support_.all()


def many_effects(seed, n, p, s):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p))
    return X, X[:, :s].sum(axis=1) / s**0.5 + rng.standard_normal(n)


def test_chains_that_a_background_traps_are_freed():
    fit = SignalSets(max_sweeps=500, random_state=0).fit(*many_effects(0, 4000, 200, 55))
    assert fit.converged_ and fit.support_[:55].all() and fit.background_ < 0.05


def test_the_level_holds_where_most_columns_matter():
    fits = [SignalSets(random_state=k).fit(*many_effects(k, 1000, 20, 15)) for k in range(12)]
    of_sets = [np.mean([members.min() >= 15 for members in fit.sets_]) for fit in fits]
    of_variables = [fit.support_[15:].sum() / fit.support_.sum() for fit in fits]
    for shares in (of_sets, of_variables):
        assert np.mean(shares) <= 0.05 + 2 * np.std(shares, ddof=1) / 12**0.5
    assert all(fit.support_[:15].all() for fit in fits)


def test_a_strong_background_is_seen_where_rows_far_outnumber_columns():
    rng = np.random.default_rng(0)
    X = draw_allele_counts(rng, 3000, rng.uniform(0.05, 0.5, 300), 0.95, 25).astype(float)
    y = (X / X.std(axis=0)) @ rng.normal(0, (0.6 / 300) ** 0.5, 300) + rng.normal(0, 0.4**0.5, 3000)
    fit = SignalSets(random_state=0).fit(X, y)
    assert fit.sets_ == [] and fit.background_ == pytest.approx(0.6, abs=0.1)


@pytest.mark.parametrize("parameters", [{"level": 1}, {"min_correlation": 2}, {"max_sweeps": 0}])
def test_bad_parameters(parameters):
    with pytest.raises(InputError, match=next(iter(parameters))):
        SignalSets(**parameters).fit(*twins())


def polygenic(rng, share=0.5):
    X = draw_allele_counts(rng, 200, rng.uniform(0.05, 0.5, 200), 0.95, 25).astype(float)
    background = (X - X.mean(axis=0)) @ rng.standard_normal(200)
    noise = rng.standard_normal(200)
    return X, share**0.5 * background / background.std() + (1 - share) ** 0.5 * noise


def skewed(rng):
    return rng.lognormal(size=(100, 300)), rng.standard_t(3, 100) / 3**0.5


def real(rng):
    return load_breast_cancer().data[rng.choice(569, 120, replace=False)], rng.standard_normal(120)


@pytest.mark.system
@pytest.mark.filterwarnings("ignore::sievelab.SievelabWarning")
@pytest.mark.parametrize("is_binary", [False, True])
@pytest.mark.parametrize("design", [polygenic, skewed, real])
def test_the_level_holds_and_signals_are_found(design, is_binary):
    false_shares, found = [], 0
    for seed in range(100):
        rng = np.random.default_rng(seed)
        X, noise = design(rng)
        true = rng.choice(X.shape[1], 2, replace=False)
        y = X[:, true] @ (1 / X[:, true].std(axis=0)) + noise
        response = y > np.median(y) if is_binary else y
        sets = SignalSets(random_state=seed).fit(X, response).sets_
        hits = sum(np.isin(members, true).any() for members in sets)
        false_shares.append((len(sets) - hits) / max(len(sets), 1))
        found += hits
    assert np.mean(false_shares) <= 0.05 + 2 * np.std(false_shares, ddof=1) / 10
    assert found > 40


@pytest.mark.system
@pytest.mark.filterwarnings("ignore::sievelab.SievelabWarning")
def test_a_background_too_weak_to_show_seldom_gives_a_set():
    replicates, with_sets = 600, 0
    for seed in range(replicates):
        X, y = polygenic(np.random.default_rng(seed), share=0.15)
        with_sets += bool(SignalSets(random_state=seed).fit(X, y).sets_)
    assert with_sets / replicates <= 0.05 + 2 * (0.05 * 0.95 / replicates) ** 0.5
