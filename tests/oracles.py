"""Slow, plain statements of the definitions, which share no code with the package."""

import numpy as np
from scipy.optimize import linprog


def envy_history(values, owners):
    """(T, n, n): the envy matrix after each item."""
    n = len(values)
    worth = np.cumsum(values.T[:, :, None] * np.eye(n)[owners][:, None, :], axis=0)
    return worth - np.diagonal(worth, axis1=1, axis2=2)[:, :, None]


def ef1_history(values, owners):
    """(T, n, n): whether i envies j by at most one item, after each item."""
    best = np.maximum.accumulate(values.T[:, :, None] * np.eye(len(values))[owners][:, None, :], axis=0)
    return envy_history(values, owners) <= best + 1e-9


def _split(values, objective, floors, scaled):
    n, m = values.shape
    gains = np.array([np.outer(np.eye(n)[i], values[i]).ravel() for i in range(n)])
    rows = np.block([[-gains, scaled[:, None]], [np.tile(np.eye(m), n), np.zeros((m, 1))]])
    return -linprog(-objective, rows, np.append(-floors, np.ones(m)), bounds=(0, 1e6)).fun


def pareto_optimal(values, utilities):
    return _split(values, np.append(values.ravel(), 0), utilities, 0 * utilities) <= utilities.sum() + 1e-7


def alpha(values, utilities):
    return 1 / _split(values, np.append(0 * values.ravel(), 1), 0 * utilities, utilities)
