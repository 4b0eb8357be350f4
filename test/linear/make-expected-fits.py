"""Writes expected-fits.json: a small generated table, and what scikit-learn and statsmodels fit to it.

Run it with the packages of bench/peers/requirements-training.txt, then `npm run format`.
"""

import json
from pathlib import Path

import numpy as np
import statsmodels.api as sm
from sklearn.linear_model import ElasticNet, LogisticRegression, TweedieRegressor
from sklearn.metrics import mean_tweedie_deviance

ROWS = 120
random = np.random.default_rng(7)
size = random.normal(50, 10, ROWS).round(1)
tilt = random.normal(0, 0.1, ROWS).round(2)
noise = random.normal(0, 1, ROWS).round(1)
# -1 is a dropped level, so that fits without a penalty have one answer.
kind = random.integers(-1, 3, ROWS)
offset = np.log(random.uniform(0.5, 2, ROWS)).round(2)
weights = random.integers(1, 5, ROWS) / 2
matrix = np.column_stack([size, tilt, noise, *[kind == level for level in range(3)]])
score = 0.04 * (size - 50) + 4 * tilt + np.array([0.6, -0.5, 0.05, 0])[kind]
counts = random.poisson(np.exp(score + offset))
labels = {
    "gaussian": (20 + 5 * score + random.normal(0, 2, ROWS)).round(1),
    "binomial": (score + random.logistic(size=ROWS) > 0).astype(int),
    "multinomial": np.argmax(np.column_stack([score, -score, noise / 2]) + random.gumbel(size=(ROWS, 3)), axis=1),
    "poisson": counts,
    "gamma": random.gamma(4, 25 * np.exp(score)).round(1),
    "tweedie": random.gamma(2 * counts, 1.5).round(1),
}


def deviation(values, w, sample):
    squares = w @ (values - np.average(values, axis=0, weights=w)) ** 2
    return np.sqrt(squares / (w.sum() - (w @ w / w.sum() if sample else 0)))


def fit_scikit_learn(family, x, y, w, l1, l2, intercept, power, shift):
    if family == "gaussian":
        l2 /= deviation(y, w, sample=False)
        model = ElasticNet(alpha=l1 + l2, l1_ratio=l1 / (l1 + l2))
    elif family in ("binomial", "multinomial"):
        solver = "saga" if l1 else "newton-cholesky"
        model = LogisticRegression(C=1 / ((l1 + l2) * w.sum()), l1_ratio=l1 / (l1 + l2), solver=solver, random_state=0)
    else:
        model = TweedieRegressor(power=power, link="log", alpha=l2, solver="newton-cholesky")
    model.set_params(fit_intercept=intercept, tol=1e-12, max_iter=200_000)
    model.fit(x, y - shift if family == "gaussian" else y, sample_weight=w)
    return np.atleast_1d(model.intercept_), np.atleast_2d(model.coef_)


def fit_statsmodels(family, x, y, w, l1, l2, intercept, power, shift):
    known = {"gaussian": sm.families.Gaussian(), "binomial": sm.families.Binomial(), "poisson": sm.families.Poisson()}
    distribution = known.get(family) or sm.families.Tweedie(sm.families.links.Log(), var_power=power)
    model = sm.GLM(y, sm.add_constant(x), distribution, offset=shift, var_weights=w / w.mean())
    if l1:
        strengths = np.array([0] + [l1 + l2] * x.shape[1])
        fit = model.fit_regularized(alpha=strengths, L1_wt=l1 / (l1 + l2), cnvrg_tol=1e-14, maxiter=2000)
    else:
        fit = model.fit(tol=1e-14, tol_criterion="params", maxiter=500)
    return fit.params[:1], fit.params[None, 1:]


def case(fit, family, weighted=False, **params):
    y = labels[family if params.get("variancePower", 0) < 2 else "gamma"]
    w = weights if weighted else np.ones(ROWS)
    shift = offset if "offset" in params else np.zeros(ROWS)
    strength, l1_share, intercept = params.get("regParam", 0), params.get("elasticNet", 0), params.get("fitIntercept", True)
    power = {"gaussian": 0, "poisson": 1, "gamma": 2}.get(family, params.get("variancePower", 1.5))
    scales = deviation(matrix, w, sample=family != "gaussian")
    centres = np.average(matrix, axis=0, weights=w) * intercept
    l1, l2 = strength * l1_share, strength * (1 - l1_share)
    intercepts, slopes = fit(family, (matrix - centres) / scales, y, w, l1, l2, intercept, power, shift)
    slopes = slopes / scales
    intercepts = intercepts - slopes @ centres
    result = {
        "peer": fit.__name__.removeprefix("fit_").replace("_", "-"),
        "params": {"family": family, **params},
        "weighted": weighted,
        "label": next(name for name in labels if labels[name] is y),
        "intercepts": (intercepts - intercepts.mean() * (family == "multinomial")).tolist(),
        "slopes": slopes.tolist(),
    }
    if family not in ("binomial", "multinomial"):
        raw = intercepts[0] + matrix @ slopes[0] + shift
        result["deviance"] = mean_tweedie_deviance(y, np.exp(raw) if power else raw, sample_weight=w, power=power)
    return result


cases = [
    *[case(fit_statsmodels, family) for family in labels if family != "multinomial"],
    *[case(fit_statsmodels, family, True, offset="offset") for family in labels if family != "multinomial"],
    case(fit_statsmodels, "tweedie", variancePower=3),
    case(fit_statsmodels, "poisson", offset="offset", regParam=0.1, elasticNet=0.7),
    *[case(fit_scikit_learn, family, True, regParam=0.1) for family in labels if family != "gaussian"],
    case(fit_scikit_learn, "tweedie", variancePower=1.2, regParam=0.05, fitIntercept=False),
    case(fit_scikit_learn, "gaussian", regParam=0.3, elasticNet=1),
    case(fit_scikit_learn, "gaussian", True, regParam=0.5, elasticNet=0.1),
    case(fit_scikit_learn, "gaussian", True, regParam=0.4, elasticNet=0.5, fitIntercept=False),
    case(fit_scikit_learn, "binomial", regParam=0.04, elasticNet=1),
    case(fit_scikit_learn, "binomial", True, regParam=0.05, elasticNet=0.5, fitIntercept=False),
    case(fit_scikit_learn, "multinomial", regParam=0.02, elasticNet=1),
    case(fit_scikit_learn, "multinomial", True, regParam=0.05, elasticNet=0.5),
]
table = {"size": size, "tilt": tilt, "noise": noise, "kind": kind, "offset": offset, "weights": weights, **labels}
expected = {"table": {name: values.tolist() for name, values in table.items()}, "cases": cases}
Path(__file__).with_name("expected-fits.json").write_text(json.dumps(expected))
