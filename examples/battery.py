"""The battery plant of section 5.5.2 of Kim (2025): 1000 factors that each add to a loss.

The paper gives the model's form and no numbers. The set points, couplings and weights here are
synthetic, drawn from a fixed seed.

    python examples/battery.py
    ccgym compare examples/battery.py:problem --budget 3e5 --runs 3
"""

import numpy as np
from numpy.typing import NDArray
from scipy.stats import ortho_group

import ccgym

MODULES, MODULE_SIZE, INDEPENDENT = 10, 50, 500
COUPLED = MODULES * MODULE_SIZE
FACTORS = COUPLED + INDEPENDENT

rng = np.random.default_rng(2025)
set_points = rng.uniform(-4, 4, FACTORS)
couplings = ortho_group.rvs(MODULE_SIZE, size=MODULES, random_state=rng)
sensitivities = np.geomspace(1, 1e3, MODULE_SIZE)
module_weights = 10 ** rng.uniform(0, 2, MODULES)
calibration_weights = rng.uniform(0.1, 10, INDEPENDENT)


def loss(settings: NDArray[np.float64]) -> NDArray[np.float64]:
    """The loss of each row of `settings`."""
    errors = settings - set_points
    # Temperature, pressure, time and gas flow act together within a module.
    modules = errors[:, :COUPLED].reshape(-1, MODULES, MODULE_SIZE).swapaxes(0, 1)
    coupled = module_weights @ ((modules @ couplings) ** 2 @ sensitivities)
    # Each sensor bias and fine calibration acts alone.
    return coupled + errors[:, COUPLED:] ** 2 @ calibration_weights


problem = ccgym.Problem(loss, lower=np.full(FACTORS, -5.0), upper=5.0, vectorized=True)

if __name__ == "__main__":
    result = ccgym.minimize(problem, budget=300_000, seed=0, progress=True)
    print(f"Loss {result.fun:.4g} after {result.nfev:,} evaluations")
    print("Sizes of the groups:", [len(group) for group in result.groups])
    print(len(result.separable), "factors act alone")
