"""Elastic-plastic torsion of a square bar, on a grid of 32 × 32 inner points.

The stress potential v is 0 on the edge of the unit square and minimises ∫ ½|∇v|² − 5v. The metal
yields where |v| reaches the distance to the edge, which gives each variable its own bounds.

    python examples/torsion.py [PICTURE.png]
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

import ccgym

SIDE, TWIST = 32, 5.0
SPACING = 1 / (SIDE + 1)

ticks = SPACING * np.arange(1, SIDE + 1)
to_nearer_end = np.minimum(ticks, 1 - ticks)
to_edge = np.minimum.outer(to_nearer_end, to_nearer_end).ravel()


def energy(potentials: NDArray[np.float64]) -> NDArray[np.float64]:
    """The energy of each row of `potentials`, by differences between neighbours."""
    grids = np.pad(potentials.reshape(-1, SIDE, SIDE), [(0, 0), (1, 1), (1, 1)])
    strain = sum(np.square(np.diff(grids, axis=axis)).sum(axis=(1, 2)) for axis in (1, 2))
    return strain / 2 - TWIST * SPACING**2 * potentials.sum(axis=1)


problem = ccgym.Problem(energy, lower=-to_edge, upper=to_edge, vectorized=True)


def draw(potential: NDArray[np.float64]) -> Figure:
    figure = Figure(figsize=(5, 4), layout="constrained")
    axes = figure.add_subplot(aspect="equal", xlim=(0, 1), ylim=(0, 1))
    x, y = np.meshgrid(ticks, ticks)
    mesh = axes.pcolormesh(x, y, potential.reshape(SIDE, SIDE))
    plastic = np.isclose(potential, to_edge, rtol=1e-4)
    axes.plot(x.ravel()[plastic], y.ravel()[plastic], "w.", markersize=3)
    figure.colorbar(mesh, label="Stress potential")
    figure.suptitle(f"Energy {problem(potential):.6f}; dots mark where the bar yields")
    return figure


if __name__ == "__main__":
    result = ccgym.minimize(problem, budget=300_000, seed=0, progress=True)
    print(f"Energy {result.fun:.6f} after {result.nfev:,} evaluations")
    if len(sys.argv) > 1:
        draw(result.x).savefig(sys.argv[1], dpi=110)
