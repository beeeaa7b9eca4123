"""A Lennard-Jones cluster: place 100 atoms so that their energy is least.

Every atom acts on every other, and local minima abound. The lowest energy known is −557.04.

    python examples/lennard_jones.py [PICTURE.png]
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.spatial.distance import pdist, squareform

import ccgym

ATOMS = 100
BEST_KNOWN = -557.04
BOND_LENGTH = 1.3  # neighbours rest at about 1.12, and the next ones at 1.58


def energy(coordinates: NDArray[np.float64]) -> float:
    """4 Σ (r⁻¹² − r⁻⁶) over the distances r of all pairs."""
    squares = pdist(coordinates.reshape(-1, 3), "sqeuclidean")
    with np.errstate(divide="ignore", over="ignore"):  # two atoms in one place: +inf
        attraction = 1 / (squares * squares * squares)
        return float(4 * attraction @ (attraction - 1))


problem = ccgym.Problem(energy, lower=np.full(3 * ATOMS, -2.75), upper=2.75)


def draw(coordinates: NDArray[np.float64]) -> Figure:
    atoms = coordinates.reshape(-1, 3)
    bonds = squareform(pdist(atoms) < BOND_LENGTH)
    figure = Figure(figsize=(5, 4), layout="constrained")
    axes = figure.add_subplot(projection="3d")
    for pair in np.argwhere(np.triu(bonds)):
        axes.plot(*atoms[pair].T, color="0.6", linewidth=0.6)
    dots = axes.scatter(*atoms.T, c=bonds.sum(axis=1), s=110, edgecolors="white")
    axes.set_box_aspect(np.ptp(atoms, axis=0), zoom=1.35)
    axes.set_axis_off()
    figure.colorbar(dots, label="Neighbours", shrink=0.6, format="%d")
    figure.suptitle(f"Energy {energy(coordinates):.2f}; the best known is {BEST_KNOWN}")
    return figure


if __name__ == "__main__":
    result = ccgym.minimize(problem, budget=300_000, seed=0, progress=True)
    print(f"Energy {result.fun:.2f} after {result.nfev:,} evaluations")
    if len(sys.argv) > 1:
        draw(result.x).savefig(sys.argv[1], dpi=110)
