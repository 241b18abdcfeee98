"""The survival example of Morris, White and Crowther (2019), with a second estimand.

A trial's event times are Weibull, and three proportional-hazards models estimate the log hazard
ratio. The two parametric ones also estimate the share of controls who survive three years.
Arguments are overrides: python examples/survival.py replicates=200
"""

import sys

import numpy as np
from scipy.optimize import brentq

import sievelab

RATE, LOG_HR, HORIZON, FOLLOW_UP = 0.1, -0.5, 3, 5


def trial(rng, n, shape):
    treated = rng.integers(2, size=n)
    time = (rng.exponential(size=n) / (RATE * np.exp(LOG_HR * treated))) ** (1 / shape)
    truth = {"log_hr": LOG_HR, "survival": np.exp(-RATE * HORIZON**shape)}
    observed = {"time": np.minimum(time, FOLLOW_UP), "event": time < FOLLOW_UP}
    return {"treated": treated, "beta": truth} | observed


def weibull(time, event, treated, fixed_shape=None):
    """Newton's method on the log rate, the log hazard ratio and the shape."""
    Z = np.column_stack([np.ones(len(time)), treated, np.log(time)])
    theta = np.array([np.log(event.sum() / time.sum()), 0, fixed_shape or 1])
    free = slice(2 if fixed_shape else 3)
    for _ in range(15):
        hazard = np.exp(Z @ theta)
        score = Z.T @ (event - hazard) + [0, 0, event.sum() / theta[2]]
        information = (Z.T * hazard) @ Z + np.diag([0, 0, event.sum() / theta[2] ** 2])
        covariance = np.linalg.inv(information[free, free])
        theta[free] += covariance @ score[free]
    control = np.array([1, 0, np.log(HORIZON)])
    hazard = np.exp(control @ theta)
    slope = hazard * np.exp(-hazard) * control[free]
    return {
        "coef": {"log_hr": theta[1], "survival": np.exp(-hazard)},
        "se": {"log_hr": covariance[1, 1] ** 0.5, "survival": (slope @ covariance @ slope) ** 0.5},
    }


def exponential(time, event, treated):
    return weibull(time, event, treated, fixed_shape=1)


def cox(time, event, treated):
    at_risk = time >= time[event, None]
    odds = (at_risk @ treated) / (at_risk @ (1 - treated))

    def chances(log_hr):  # that each event is in the treated arm
        return 1 - 1 / (1 + odds * np.exp(log_hr))

    log_hr = brentq(lambda value: treated[event].sum() - chances(value).sum(), -5, 5)
    information = chances(log_hr) @ (1 - chances(log_hr))
    return {"coef": {"log_hr": log_hr}, "se": {"log_hr": information**-0.5}}


study = sievelab.Study(
    name="survival",
    replicates=1600,
    grid={"n": 500, "shape": [1, 1.5]},
    designs={"trial": trial},
    methods={"weibull": weibull, "exponential": exponential, "cox": cox},
    metrics=[],
)

if __name__ == "__main__":
    cube = sievelab.run(study, sys.argv[1:])
    table = sievelab.performance(cube).drop(columns=["design", "grid.n"])
    print(table.round(4).to_string(index=False))
    sievelab.plot(cube, kind="zip", estimands="log_hr").savefig("survival.png")
