"""A generation of SaNSDE: random draws, mutation and crossover, selection, and learning."""

from typing import Any

import numpy as np

from ccgym.kernels.jit import inner
from ccgym.kernels.sansde import state as s
from ccgym.kernels.simd.elementary import cos_two_pi, sin_pi
from ccgym.kernels.simd.operations import (
    LANES,
    WIDE,
    Vec,
    absolute,
    any_lane,
    floor,
    fma,
    from_bits,
    load,
    load_constant,
    load_wide,
    maximum,
    minimum,
    splat,
    store,
    to_bits,
    to_uint16,
    where,
)
from ccgym.kernels.simd.sampling import below, fill, normal, uniform

_RATE_LIFETIME = 5  # generations
_BAND = 13  # variables bred at once: their rows stay in the first-level cache

_LEARNING_PERIOD = 24  # generations


@inner
def _draw_rates(state: s.State) -> None:
    """CR ~ N(CRm, 0.1), drawn until inside (0, 1)."""
    for column in range(0, state.size, WIDE):
        store(state.traits, (s.RATE, column), load_wide(state.traits, (s.RATE, column)) * 0.0)
    pending = True
    while pending:
        pending = False
        fill(state.streams, state.words[: state.draws.size // 2])
        for column in range(0, state.size, WIDE):
            rate = load_wide(state.traits, (s.RATE, column))
            if any_lane(rate <= 0.0):
                radius = uniform(state.draws, s.RADIUS_DRAW, column)
                angle = uniform(state.draws, s.ANGLE_DRAW, column)
                fresh = fma(normal(radius, angle), 0.1, state.means[s.MEAN_RATE])
                rate = where((rate <= 0.0) & (fresh > 0.0) & (fresh < 1.0), fresh, rate)
                store(state.traits, (s.RATE, column), rate)
                store(state.thresholds, column, to_uint16(rate * 2.0**16))
                pending |= any_lane(rate <= 0.0)


@inner
def _draw_factors(state: s.State, column: int) -> None:
    """The strategy, and F from |N(0.5, 0.3)| or |Cauchy(0, 1)|."""
    greedy = uniform(state.draws, s.STRATEGY_DRAW, column) < state.means[s.GREEDY_SHARE]
    gaussian = uniform(state.draws, s.DISTRIBUTION_DRAW, column) < state.means[s.GAUSSIAN_SHARE]
    # A member uses only one of the two distributions, so they can share the angle.
    angle = uniform(state.draws, s.ANGLE_DRAW, column)
    bell = fma(normal(uniform(state.draws, s.RADIUS_DRAW, column), angle), 0.3, 0.5)
    cauchy = sin_pi(angle + angle) / cos_two_pi(angle)
    store(state.traits, (s.FACTOR, column), absolute(where(gaussian, bell, cauchy)))
    store(state.traits, (s.IS_GREEDY, column), where(greedy, 1.0, 0.0))
    store(state.traits, (s.IS_GAUSSIAN, column), where(gaussian, 1.0, 0.0))


@inner
def _cross_at_least_once(state: s.State, column: int) -> None:
    rows = len(state.trials)
    lowest = load_wide(state.crossover, (0, column))
    for row in range(1, rows):
        lowest = minimum(lowest, load_wide(state.crossover, (row, column)))
    unchanged = lowest > load_wide(state.thresholds, column)
    if any_lane(unchanged):
        store(state.traits, (s.IS_CROSSED, column), where(unchanged, 0.0, 1.0))
        for member in range(column, min(column + WIDE, state.size)):
            row = below(state.draws[s.VARIABLE_DRAW, member], rows)
            state.crossover[row, member] *= state.traits[s.IS_CROSSED, member] > 0


@inner
def _draw_donors(state: s.State, column: int) -> None:
    """Four different places in the ring, from which LANES neighbours take their donors."""
    donors = state.draws[s.DONOR_DRAW, column:]
    a, b = below(donors[0], state.size), below(donors[1], state.size - 1)
    c, d = below(donors[2], state.size - 2), below(donors[3], state.size - 3)
    # Each draw steps over the places taken before it.
    d += d >= c
    c, d = c + (c >= b), d + (d >= b)
    donors[0], donors[1], donors[2], donors[3] = a, b + (b >= a), c + (c >= a), d + (d >= a)


@inner
def draw(state: s.State, generation: int) -> None:
    """Make every random choice of a generation."""
    if generation % _RATE_LIFETIME == 0:
        _draw_rates(state)
    fill(state.streams, state.words)
    for column in range(0, state.size, WIDE):
        _draw_factors(state, column)
        _cross_at_least_once(state, column)
    for column in range(0, state.size, LANES):
        _draw_donors(state, column)


@inner
def _fold_into_box(trials: Any, bounds: Any, rows: Any, column: int) -> None:
    for row in rows:
        lower, upper = load_constant(bounds, (0, row)), load_constant(bounds, (1, row))
        value = load(trials, (row, column))
        excess = maximum(value - upper, lower - value)
        inside = fma(floor(excess * load_constant(bounds, (2, row))), lower - upper, excess)
        folded = where(value > upper, upper - inside, lower + inside)
        folded = minimum(maximum(folded, lower), upper)  # rounding can leave it just outside
        store(trials, (row, column), where(excess > 0.0, folded, value))


@inner
def _breed_block(state: s.State, best: int, first: int, last: int, column: int) -> None:
    members, trials, bounds = state.members, state.trials, state.bounds
    donors = state.draws[s.DONOR_DRAW, column:]
    at_a, at_b, at_c, at_d = donors[0] + 0, donors[1] + 0, donors[2] + 0, donors[3] + 0
    factor = load(state.traits, (s.FACTOR, column))
    greedy = load(state.traits, (s.IS_GREEDY, column)) > 0.0
    threshold = load(state.thresholds, column)
    strays = np.uint64(0)  # unsigned: no check for negative indices
    for row in range(first, last):
        at = row * members.shape[1]
        x, c = load(members, at + column), load(members, at + at_c)
        difference = load(members, at + at_a) - load(members, at + at_b)
        pull = (load_constant(members, at + best) - x) + (c - load(members, at + at_d))
        mutant = fma(factor, where(greedy, difference + pull, difference), where(greedy, x, c))
        trial = where(load(state.crossover, at + column) <= threshold, mutant, x)
        store(trials, at + column, trial)
        lower, upper = load_constant(bounds, (0, row)), load_constant(bounds, (1, row))
        state.stray_rows[strays] = row
        strays += np.uint64(any_lane(maximum(trial - upper, lower - trial) > 0.0))
    _fold_into_box(trials, bounds, state.stray_rows[:strays], column)


@inner
def breed(state: s.State) -> None:
    """Move the accepted trials in, and make new ones by mutation and binomial crossover."""
    best, rows = s.best_member(state), len(state.trials)
    for first in range(0, rows, _BAND):
        last = min(first + _BAND, rows)
        replace(state, first, last)
        for column in range(0, state.size, LANES):
            _breed_block(state, best, first, last, column)


@inner
def _tally(state: s.State, row: int, amount: Vec) -> None:
    store(state.tallies, (row, 0), load(state.tallies, (row, 0)) + amount)


@inner
def take_tally(state: s.State, row: int) -> float:
    """Read a tally and restart it."""
    total = 0.0
    for lane in range(LANES):
        total += state.tallies[row, lane]
    store(state.tallies, (row, 0), splat(0.0))
    return total


@inner
def _judge(state: s.State, column: int) -> None:
    traits = state.traits
    old, new = load(traits, (s.FITNESS, column)), load(traits, (s.TRIAL_FITNESS, column))
    real, win = where(old <= np.inf, 1.0, 0.0), where(new <= old, 1.0, 0.0)
    gain = where((new < old) & (old < np.inf), old - new, 0.0)
    greedy, gaussian = load(traits, (s.IS_GREEDY, column)), load(traits, (s.IS_GAUSSIAN, column))
    store(traits, (s.FITNESS, column), where(new <= old, new, old))
    all_bits = from_bits(to_bits(splat(0.0)) - 1)
    store(traits, (s.IS_ACCEPTED, column), where(new <= old, all_bits, 0.0))
    _tally(state, s.TRIALS, real)
    _tally(state, s.WINS, win)
    _tally(state, s.GREEDY_TRIALS, greedy * real)
    _tally(state, s.GREEDY_WINS, greedy * win)
    _tally(state, s.GAUSSIAN_TRIALS, gaussian * real)
    _tally(state, s.GAUSSIAN_WINS, gaussian * win)
    _tally(state, s.GAIN, gain)
    _tally(state, s.GAIN_TIMES_RATE, gain * load(traits, (s.RATE, column)))
    _tally(state, s.IMPROVEMENTS, where(new < old, 1.0, 0.0))


@inner
def _share(own_wins: float, own_trials: float, wins: float, trials: float) -> float:
    """s₁ / (s₁ + s₂), where every count of successes and of failures starts at 1."""
    own = (own_wins + 1) / (own_trials + 2)
    other = (wins - own_wins + 1) / (trials - own_trials + 2)
    return own / (own + other)


@inner
def _ends_period(generation: int) -> bool:
    return generation > 0 and generation % _LEARNING_PERIOD == 0


@inner
def adapt_rate(state: s.State, generation: int) -> None:
    """Before a generation: move CRm to the gain-weighted mean of the rates that improved."""
    if _ends_period(generation):
        weighted, gain = take_tally(state, s.GAIN_TIMES_RATE), take_tally(state, s.GAIN)
        if 0 < gain < np.inf:
            state.means[s.MEAN_RATE] = weighted / gain


@inner
def select(state: s.State, generation: int) -> None:
    """Accept each trial that is no worse than its member, and adapt p and fp when they are due."""
    for column in range(0, state.size, LANES):
        _judge(state, column)
    if _ends_period(generation):
        overall = take_tally(state, s.WINS), take_tally(state, s.TRIALS)
        greedy = take_tally(state, s.GREEDY_WINS), take_tally(state, s.GREEDY_TRIALS)
        gaussian = take_tally(state, s.GAUSSIAN_WINS), take_tally(state, s.GAUSSIAN_TRIALS)
        state.means[s.GREEDY_SHARE] = _share(*greedy, *overall)
        state.means[s.GAUSSIAN_SHARE] = _share(*gaussian, *overall)


@inner
def replace(state: s.State, first: int, last: int) -> None:
    """Copy some rows of the accepted trials over their members.

    It blends by bits, as `where` would become a masked store, which is slow on some processors.
    """
    for row in range(first, last):
        for column in range(0, state.size, LANES):
            accepted = to_bits(load(state.traits, (s.IS_ACCEPTED, column)))
            trial = to_bits(load(state.trials, (row, column)))
            member = to_bits(load(state.members, (row, column)))
            store(state.members, (row, column), from_bits(member ^ ((member ^ trial) & accepted)))
        s.close_ring(state.members, row, state.size)
