"""One generation of active CMA-ES on the covariance matrix itself: what the kernels must equal."""

from dataclasses import dataclass

import numpy as np


@dataclass
class PlainCMAES:
    mean: np.ndarray
    sigma: float
    covariance: np.ndarray
    weights: np.ndarray
    rates: np.ndarray
    diagonal: bool

    def __post_init__(self):
        self.sigma_path, self.path = np.zeros((2, len(self.mean)))
        self.change, self.generation = np.zeros_like(self.covariance), 0

    def steps(self, normals):
        return normals @ np.linalg.cholesky(self.covariance).T

    def learn(self, normals):
        """From the normals of a generation, the best first."""
        mass, cs, damping, cc, c1, cmu, period = self.rates
        d, steps, good = len(self.mean), self.steps(normals), self.weights.clip(min=0)
        self.generation += 1
        self.mean = self.mean + self.sigma * good @ steps

        self.sigma_path = (1 - cs) * self.sigma_path + (
            cs * (2 - cs) * mass
        ) ** 0.5 * good @ normals
        ratio = np.linalg.norm(self.sigma_path) / (d**0.5 * (1 - 1 / (4 * d) + 1 / (21 * d**2)))
        self.sigma *= np.exp(cs / damping * (ratio - 1))
        steady = ratio / (1 - (1 - cs) ** (2 * self.generation)) ** 0.5 < 1.4 + 2 / (d + 1)
        self.path = (1 - cc) * self.path + steady * (cc * (2 - cc) * mass) ** 0.5 * good @ steps

        scaled = self.weights * np.where(self.weights < 0, d / (normals**2).sum(axis=1), 1)
        self.change += c1 * (np.outer(self.path, self.path) - self.covariance)
        self.change += cmu * ((steps.T * scaled) @ steps - self.weights.sum() * self.covariance)
        if self.generation % period == 0:
            change = np.diag(np.diag(self.change)) if self.diagonal else self.change
            self.covariance, self.change = self.covariance + change, 0 * self.change
