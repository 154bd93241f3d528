"""Designs, against brute force and the textbook's formulas."""

from itertools import combinations

import numpy as np
import pytest
import sensorpick as sp
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process import kernels as sk

MODEL = {"kernel": sp.Matern(length_scale=25, signal_std=2, nu=1.5), "noise_std": 0.1}
REFERENCE = 4 * sk.Matern(25, nu=1.5)


def score(covariance, rows, noise=0.1):
    rows, noise = list(rows), np.broadcast_to(noise, len(covariance))
    return np.linalg.slogdet(
        np.eye(len(rows)) + (covariance / np.outer(noise, noise))[np.ix_(rows, rows)]
    )[1]


def regressor(kernel, points, readings, noise=0.1):
    return GaussianProcessRegressor(kernel, alpha=np.square(noise), optimizer=None).fit(
        points, readings
    )


def test_the_optimum_under_every_constraint_is_that_of_brute_force(points):
    points, cost, zone = points[:16], 1 + np.arange(16) % 3, np.array(list("abcd") * 4)
    noise, shut = np.linspace(0.1, 0.4, 16), np.arange(16) % 7 == 0

    def is_feasible(rows):
        rows = list(rows)
        gaps = [np.hypot(*(points[a] - points[b])) for a, b in combinations([5, *rows], 2)]
        return (
            not shut[rows].any()
            and cost[rows].sum() <= 7
            and len(set(zone[rows])) == 4
            and min(gaps) >= 12
        )

    best = max(
        filter(is_feasible, combinations(range(16), 4)),
        key=lambda rows: score(REFERENCE(points), [5, *rows], noise),
    )
    design = sp.select(
        points,
        4,
        kernel=MODEL["kernel"],
        noise_std=noise,
        selector="optimal",
        existing=[5],
        exclude=shut,
        min_distance=12,
        groups=zone,
        group_max=1,
        cost=cost,
        budget=7,
    )
    assert sorted(design.indices) == list(best) and design.proved_optimal
    assert design.d_optimality == pytest.approx(score(REFERENCE(points), [5, *best], noise))
    assert design.results["designs"][0]["cost"] == cost[list(best)].sum()


def test_the_bound_and_the_objective_are_what_they_say(points):
    design = sp.select(points[:14], 3, **MODEL, objective="mean_variance")
    assert design.upper_bound >= max(
        score(REFERENCE(points[:14]), rows) for rows in combinations(range(14), 3)
    )
    _, std = regressor(REFERENCE, design.sites, np.zeros(3)).predict(points[:14], return_std=True)
    assert (design.objective.name, design.objective) == (
        "mean_variance",
        pytest.approx(np.mean(std**2)),
    )
    assert design.std == pytest.approx(std)
    weighted = sp.select(
        points, 3, **MODEL, objective="mean_variance", targets=points[:2] + 1, weights=[1, 3]
    )
    _, std = regressor(REFERENCE, weighted.sites, np.zeros(3)).predict(
        points[:2] + 1, return_std=True
    )
    assert weighted.objective == pytest.approx(np.average(std**2, weights=[1, 3]))
    enough = sp.select(points, 40, **MODEL, objective="mean_variance", until_std=1.0)
    assert enough.until_std.reached and len(enough) < 40 and np.mean(enough.std**2) <= 1


@pytest.mark.parametrize(
    "kernel",
    [
        REFERENCE,
        sk.RBF([20, 45]) * 9,
        sk.Matern([30], nu=np.inf),
        2 * sk.Matern(30, nu=0.8) * sk.RBF(90) + 0.5 * sk.Matern(5, nu=2.5),
        3 * sk.RationalQuadratic(20, 0.7),
        1e-3 * sk.DotProduct(2) + sk.RBF(10) ** 2 + 1,
    ],
    ids=str,
)
def test_predictions_are_those_of_scikit_learn(points, kernel):
    # One existing sensor is at a candidate, which changes their order within the library.
    existing = np.array([[3.0, 4.0], points[9], [80.0, 15.0]])
    design = sp.select(
        points, 7, kernel=kernel, noise_std=0.1, existing=existing, selector="greedy"
    )
    readings = np.random.default_rng(2).normal(size=10)
    reference = regressor(kernel, np.vstack([existing, design.sites]), readings)
    for at in [None, points[:5] + 0.5]:
        expected = reference.predict(points if at is None else at, return_std=True)
        assert np.abs(np.subtract(design.predict(readings, at=at), expected)).max() < 1e-7


def test_white_noise_is_the_sensors_and_a_function_is_called_in_blocks(points):
    calls = []

    def function(rows, columns):
        calls.append(len(rows) * len(columns))
        return REFERENCE(rows, columns)

    plain = sp.select(points, 6, **MODEL, selector="gks")
    for model in [
        {"kernel": REFERENCE + sk.WhiteKernel(0.01)},
        {"kernel": function, "noise_std": 0.1},
    ]:
        other = sp.select(points, 6, **model, selector="gks")
        assert list(other.indices) == list(plain.indices)
        assert other.d_optimality == pytest.approx(plain.d_optimality)
    assert np.mean(calls) >= 30


def test_snapshots_with_gaps_are_mapped_each_from_its_own_readings(points):
    design = sp.select(points, 5, **MODEL)
    readings = np.random.default_rng(3).normal(size=(4, 5))
    readings[2, 1] = np.nan
    for row, mean, std in zip(readings, *design.predict(readings), strict=True):
        read = ~np.isnan(row)
        expected = regressor(REFERENCE, design.sites[read], row[read]).predict(
            points, return_std=True
        )
        assert np.allclose([mean, std], expected, rtol=0, atol=1e-9)


def test_a_matrix_needs_no_sites_and_no_noise(points):
    matrix = REFERENCE(points[:12])
    design = sp.select(covariance=matrix, k=4, noise_std=0)
    best = max(
        np.linalg.slogdet(matrix[np.ix_(rows, rows)])[1] for rows in combinations(range(12), 4)
    )
    assert design.d_optimality == pytest.approx(best)


def test_a_trend_is_recovered_exactly(points):
    height = np.sin(points[:, 0] / 9)
    field = 5 + 3 * height - 0.2 * points[:, 1]
    design = sp.select(points, 8, **MODEL, trend=1, covariates={"height": height})
    assert design.predict(field[design.indices])[0] == pytest.approx(field, abs=1e-5)


def test_a_fit_has_the_likelihood_of_scikit_learn_and_serves_as_a_model(points, history):
    values = history[0] - 10 + np.random.default_rng(4).normal(0, 0.1, 60)
    model = sp.fit(points, values, kernel=sp.SquaredExponential(10), mean="zero")
    reference = GaussianProcessRegressor(1.0 * sk.RBF(30) + sk.WhiteKernel(0.1)).fit(points, values)
    assert model.log_marginal_likelihood == pytest.approx(
        reference.log_marginal_likelihood_value_, abs=1e-3
    )
    assert model.kernel.length_scale == pytest.approx(
        reference.kernel_.k1.k2.length_scale, rel=0.01
    )

    model = sp.fit(points, np.exp(values + 10), transform="log")
    assert model.validation.count == model.validation["count"] == 60
    design = sp.select(points, 20, model=model, objective="mean_variance")
    assert np.log(design.predict(np.exp(values + 10)[design.indices])[0]) == pytest.approx(
        history[0], abs=0.4
    )


def test_a_history_predicts_later_snapshots(points, history):
    past = history[:60].copy()
    past[3, 5] = np.nan
    for sites in [points, None]:
        design = sp.select(sites, 15, history=past, objective="mean_variance")
        mean, _ = design.predict(history[60:, design.indices])
        assert np.sqrt(np.mean((mean - history[60:]) ** 2)) < 0.1 and design.learned.snapshots == 60


def test_an_empirical_covariance_is_that_of_the_whole_history(history):
    design = sp.select(history=history, k=3, covariance={"type": "empirical"}, noise_std=0.1)
    assert design.d_optimality == pytest.approx(score(np.cov(history.T), design.indices))


def test_without_a_model_the_sensors_are_spread_with_a_warning():
    with pytest.warns(sp.SensorpickWarning, match="a guess.*`fit`") as caught:
        design = sp.select(np.arange(101), 3)
    assert sorted(design.sites) == [0, 50, 100] and caught[0].filename == __file__


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"k": 0}, "`k`.* 0"),
        ({"k": 61}, "`k`.*61"),
        ({"k": 2.5}, "`k`.*2.5"),
        ({"sites": [[0, 1], [np.nan, 2], [1, 1]]}, "`sites`.*NaN"),
        ({"sites": [[0, 1], [2]]}, "`sites`"),
        ({"sites": np.zeros((2, 2, 2))}, r"`sites`.*\(2, 2, 2\)"),
        ({"sites": np.ones((9, 2), complex)}, "`sites`.*complex"),
        ({"noise_std": -1}, "`noise_std`.*-1"),
        ({"noise_std": np.nan}, "`noise_std`.*nan"),
        ({"noise_std": None}, "`noise_std`"),
        ({"kernel": sp.Matern(-2)}, "`length_scale`.*-2"),
        ({"kernel": "matern"}, "`kernel`.*'matern'"),
        ({"kernel": lambda a, b: np.ones(3)}, r"`kernel`.*\(3,\)"),
        ({"objective": "mean_varianc"}, "`objective`.*mean_variance"),
        ({"selector": {"type": "auto", "efort": 2}}, "`efort`.*`selector`"),
        ({"existing": [60]}, "`existing`.*60"),
        ({"existing": [-1]}, "`existing`.*-1"),
        ({"existing": np.zeros((2, 3))}, "`existing`.*2 coordinates"),
        ({"exclude": np.ones(59, bool)}, "`exclude`.*60.*59"),
        ({"exclude": np.arange(60) % 2}, "`exclude`.*booleans"),
        ({"min_distance": 500}, "`min_distance`"),
        ({"cost": -np.ones(60), "budget": 3}, "`cost`.*-1"),
        ({"cost": np.ones(60)}, "`budget`"),
        ({"history": np.ones((5, 60))}, "`kernel` or `history`"),
        ({"kernel": None, "history": np.ones((60, 5))}, r"`history`.*\(60, 5\)"),
        ({"seed": -1}, "`seed`.*-1"),
        ({"threads": 0}, "`threads`.*0"),
        ({"memory_limit": 10}, "memory limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_errors_name_the_argument_and_the_value(points, arguments, words):
    with pytest.raises(sp.InputError, match=words):
        sp.select(**{"sites": points, "k": 3, **MODEL, **arguments})
