"""scikit-learn on the objective that Presage's linear models minimise.

linear.py search FOLDER REG_PARAM  finds the quickest solver and tolerance that reach the objective of FOLDER/ours.json
linear.py time FOLDER REG_PARAM SOLVER TOLERANCE THREADS  times one fit

The peer is handed a ready, standardised, sparse one-hot matrix; making it is not timed.
"""

import json
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression, Ridge
from threadpoolctl import threadpool_limits
from training_data import load

SAME_OBJECTIVE = 1e-5
TOLERANCES = [10 ** (-half_digits / 2) for half_digits in range(2, 21)]
SOLVERS = {
    "binary": ["lbfgs", "newton-cholesky", "newton-cg", "liblinear", "saga"],
    "regression": ["sparse_cg", "lsqr", "cholesky", "sag"],
}


class Problem:
    def __init__(self, folder: str, reg_param: float):
        self.data = data = load(folder)
        self.is_binary = data.task == "binary"
        self.means = np.nanmean(data.features, axis=0)
        plain = self.encode(data.features)
        variances = np.asarray(plain.power(2).mean(axis=0) - np.square(plain.mean(axis=0))).ravel()
        rows = len(data.labels)
        self.deviations = np.sqrt(variances * (rows / (rows - 1) if self.is_binary else 1))
        self.scaling = sparse.diags(np.divide(1, self.deviations, out=np.zeros_like(variances), where=variances > 0))
        self.matrix = (plain @ self.scaling).tocsr()
        self.l2 = reg_param if self.is_binary else reg_param / data.labels.std()

    def encode(self, features: np.ndarray) -> sparse.csr_matrix:
        """A number becomes its distance from the mean and a flag for gaps; a category becomes a one-hot block."""
        blocks = []
        for values, count, mean in zip(features.T, self.data.category_counts, self.means):
            missing = np.isnan(values)
            if count is None:
                blocks.append(sparse.csr_matrix(np.column_stack([np.where(missing, 0, values - mean), missing])))
            else:
                rows = np.flatnonzero(~missing)
                cells = (np.ones(len(rows)), (rows, values[rows].astype(int)))
                blocks.append(sparse.csr_matrix(cells, shape=(len(values), count)))
        return sparse.hstack(blocks, format="csr")

    def standardise(self, intercept: float, coefficients: list[float]) -> tuple[float, np.ndarray]:
        """From the layout of Presage's LinearPredictor."""
        slopes, remaining = [], iter(coefficients)
        for count, mean in zip(self.data.category_counts, self.means):
            if count is None:
                slope, when_missing = next(remaining), next(remaining)
                slopes += [slope, when_missing - slope * mean]
                intercept += slope * mean
            else:
                slopes += [next(remaining) for _ in range(count + 1)][:count]
        return intercept, np.array(slopes) * self.deviations

    def objective(self, intercept: float, slopes: np.ndarray) -> float:
        scores, labels = self.matrix @ slopes + intercept, self.data.labels
        losses = np.logaddexp(0, scores) - labels * scores if self.is_binary else (scores - labels) ** 2 / 2
        return float(losses.mean() + self.l2 / 2 * slopes @ slopes)

    def fit(self, solver: str, tolerance: float, threads: int) -> dict:
        labels = self.data.labels
        strength = self.l2 * len(labels)
        # On sparse input this solver cannot fit an intercept, so it is given centred labels.
        shift = labels.mean() if solver == "cholesky" else 0
        if self.is_binary:
            model = LogisticRegression(C=1 / strength, solver=solver, tol=tolerance, max_iter=2000, random_state=0)
        else:
            model = Ridge(strength, solver=solver, tol=tolerance, fit_intercept=not shift, max_iter=2000, random_state=0)
        if solver in ("sag", "saga"):
            model.set_params(max_iter=100)
        with threadpool_limits(threads):
            start = time.perf_counter()
            model.fit(self.matrix, labels - shift)
            seconds = time.perf_counter() - start
        intercept, slopes = float(np.ravel(model.intercept_)[0]) + shift, model.coef_.ravel()
        quality = self.data.quality(self.encode(self.data.test_features) @ self.scaling @ slopes + intercept)
        settings = {"solver": solver, "tolerance": tolerance, "threads": threads}
        return {**settings, "seconds": seconds, "objective": self.objective(intercept, slopes), "quality": quality}


def search(problem: Problem, target: float) -> dict:
    """Tightens each solver's tolerance until it reaches the target, or is slower than one that has."""
    best = None
    for solver in SOLVERS[problem.data.task]:
        for tolerance in TOLERANCES:
            fit = problem.fit(solver, tolerance, threads=1)
            if fit["objective"] <= target * (1 + SAME_OBJECTIVE):
                contenders = [fit, problem.fit(solver, tolerance, threads=2), best or fit]
                best = min(contenders, key=lambda contender: contender["seconds"])
                break
            if solver == "cholesky" or (best and fit["seconds"] > 2 * best["seconds"]):
                break
    return {**best, "ourObjective": target}


def main(mode: str, folder: str, reg_param: str, *settings: str) -> dict:
    warnings.simplefilter("ignore", ConvergenceWarning)
    problem = Problem(folder, float(reg_param))
    if mode == "search":
        ours = json.loads(Path(folder, "ours.json").read_text())
        return search(problem, problem.objective(*problem.standardise(ours["intercept"], ours["coefficients"])))
    solver, tolerance, threads = settings
    return problem.fit(solver, float(tolerance), int(threads))


print(json.dumps(main(*sys.argv[1:])))
