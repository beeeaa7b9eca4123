"""The Formula-1 score of the CEC'2013 competition on large-scale optimisation."""

from collections import defaultdict
from collections.abc import Mapping

from scipy import stats

POINTS = (25, 18, 15, 12, 10, 8, 6, 4, 2, 1)


def formula_one(means: Mapping[tuple[str, str], float], zero_below: float = 0) -> dict[str, int]:
    """Each method's points, the highest first, from its means by problem and method.

    Tied methods take their mean rank, rounded down. A method earns nothing on a problem that it
    lacks, so choose the problems first. A mean nearer to 0 than `zero_below` counts as 0.

    Example:
        >>> formula_one({("f1", "a"): 1e-20, ("f1", "b"): 0, ("f1", "c"): 5}, zero_below=1e-8)
        {'a': 25, 'b': 25, 'c': 15}
    """
    races: dict[str, dict[str, float]] = defaultdict(dict)
    for (problem, method), mean in means.items():
        races[problem][method] = 0 if abs(mean) < zero_below else mean
    scores = {method: 0 for _, method in means}
    for race in races.values():
        for method, rank in zip(race, stats.rankdata(list(race.values())), strict=True):
            scores[method] += POINTS[int(rank) - 1] if int(rank) <= len(POINTS) else 0
    return dict(sorted(scores.items(), key=lambda item: -item[1]))
