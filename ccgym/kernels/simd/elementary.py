"""Branch-free elementary functions of vectors, good to a few units in the last place."""

import math
from fractions import Fraction
from itertools import zip_longest
from math import factorial

from ccgym.kernels.jit import inner
from ccgym.kernels.simd.operations import Vec, fma, from_bits, horner, maximum, rint, to_bits

_PI = Fraction("3.14159265358979323846264338327950288")

# Adding this rounds to an integer, and leaves that integer in the low bits.
ROUNDER = 1.5 * 2.0**52
_TWO_52_BITS = 0x4330000000000000
_ONE_BITS = 0x3FF0000000000000
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_MANTISSA = 2**52 - 1
# The high part has 32 bits, so its product with an exponent is exact.
_LN2_HIGH = 2977044471 / 2**32
_LN2_LOW = 1.9082149292705877e-10
_LOG2_E = 1 / math.log(2)


def _economise(series: list[Fraction], low: float, high: float, terms: int) -> tuple[float, ...]:
    """Cancel the highest powers with Chebyshev polynomials, which err least on [low, high]."""
    slope = 2 / Fraction(high - low)
    intercept = -1 - slope * Fraction(low)
    zero = Fraction(0)
    chebyshev = [[Fraction(1)], [intercept, slope]]
    while len(chebyshev) < len(series):
        before, last = chebyshev[-2:]
        aligned = zip_longest(last, [zero, *last], before, fillvalue=zero)
        chebyshev.append([2 * (intercept * a + slope * b) - c for a, b, c in aligned])
    while len(series) > terms:
        basis = chebyshev[len(series) - 1]
        factor = series[-1] / basis[-1]
        series = [a - factor * b for a, b in zip(series[:-1], basis[:-1], strict=True)]
    return tuple(map(float, series))


def trigonometric(first_power: int, terms: int) -> tuple[float, ...]:
    powers = range(first_power, 26, 2)
    series = [(-1) ** (power // 2) * _PI**power / factorial(power) for power in powers]
    return _economise(series, 0, 0.25, terms)


def exponential(radius: float, terms: int) -> tuple[float, ...]:
    return _economise([Fraction(1, factorial(k)) for k in range(16)], -radius, radius, terms)


SIN_PI = trigonometric(1, terms=9)  # sin(πr) / r in r², for |r| ≤ 1/2
COS_PI = trigonometric(0, terms=9)  # cos(πr) in r², for |r| ≤ 1/2
EXP = exponential(0.35, terms=12)  # |r| ≤ ln(2) / 2
EXP_NEAR_ZERO = exponential(0.1, terms=9)
# (2 atanh(s) − 2s) / s³ in s², for |s| ≤ 3 − 2√2; and 2 atanh(s) / s
ATANH = _economise([Fraction(2, 2 * k + 3) for k in range(12)], 0, 0.03, terms=7)
SHORT_ATANH = _economise([Fraction(2, 2 * k + 1) for k in range(13)], 0, 0.03, terms=7)


@inner
def negate_if_odd(value: Vec, rounded: Vec) -> Vec:
    return from_bits(to_bits(value) ^ (to_bits(rounded) << 63))


@inner
def sin_pi(x: Vec) -> Vec:
    """sin(πx) for |x| < 2⁵¹."""
    rounded = x + ROUNDER
    r = x - (rounded - ROUNDER)
    return negate_if_odd(r * horner(r * r, SIN_PI), rounded)


@inner
def cos_and_sin_pi(x: Vec) -> tuple[Vec, Vec]:
    """cos(πx) and sin(πx) for |x| < 2⁵¹."""
    rounded = x + ROUNDER
    r = x - (rounded - ROUNDER)
    return negate_if_odd(horner(r * r, COS_PI), rounded), sin_pi(x)


@inner
def cos_two_pi(x: Vec) -> Vec:
    """cos(2πx) for any finite x; exactly 1 at the integers."""
    turn = x - rint(x)
    half_turns = turn + turn
    rounded = half_turns + ROUNDER
    r = half_turns - (rounded - ROUNDER)
    return negate_if_odd(horner(r * r, COS_PI), rounded)


@inner
def exp(x: Vec) -> Vec:
    """eˣ for x ≤ 709. Below −708, where it would underflow, it stays at e⁻⁷⁰⁸."""
    x = maximum(x, -708.0)
    rounded = fma(x, _LOG2_E, ROUNDER)
    exponent = rounded - ROUNDER
    r = fma(exponent, -_LN2_LOW, fma(exponent, -_LN2_HIGH, x))
    return from_bits(to_bits(horner(r, EXP)) + (to_bits(rounded) << 52))


@inner
def quick_exp(x: Vec) -> Vec:
    """eˣ for |x| ≤ 708. It errs about as much as the last bit of x changes it."""
    rounded = fma(x, _LOG2_E, ROUNDER)
    r = fma(rounded - ROUNDER, -math.log(2), x)
    return from_bits(to_bits(horner(r, EXP)) + (to_bits(rounded) << 52))


@inner
def exp_near_zero(x: Vec) -> Vec:
    """eˣ for |x| ≤ 0.1."""
    return horner(x, EXP_NEAR_ZERO)


@inner
def log(x: Vec) -> Vec:
    """ln x for 0 < x < 2⁹⁶⁰. Zero gives a finite value below that of any other float."""
    exponent, s = _split(x * 2.0**64, 64)  # the factor makes subnormals normal
    square = s * s
    return fma(exponent, math.log(2), fma(s * square, horner(square, ATANH), s + s))


@inner
def quick_log(x: Vec) -> Vec:
    """ln x within 2⁻⁵¹ × max(1, |ln x|). Below the normal floats it stays near −709."""
    exponent, s = _split(x, 0)
    return fma(s, horner(s * s, SHORT_ATANH), exponent * math.log(2))


@inner
def _split(x: Vec, shift: int) -> tuple[Vec, Vec]:
    """(e, s) with ln x = (e + shift) ln 2 + 2 atanh(s). The mantissa is put in [√½, √2)."""
    bits = to_bits(x) + (_ONE_BITS - _SQRT_HALF_BITS)
    exponent = from_bits((bits >> 52) | _TWO_52_BITS) - (2.0**52 + 1023 + shift)
    mantissa = from_bits((bits & _MANTISSA) + _SQRT_HALF_BITS)
    return exponent, (mantissa - 1.0) / (mantissa + 1.0)
