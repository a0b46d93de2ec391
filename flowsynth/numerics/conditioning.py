"""A linear model in units that suit a solver whose tolerances are absolute.

HiGHS takes a weight below 1e-9 for 0 and refuses one above 1e15. It lets a row or bound be missed
by 1e-6 and overlooks a cost below 1e-7. So in pascals or in parts per million it can call a
feasible model infeasible, or a poor point optimal.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from flowsynth.numerics.compiled import Array
from flowsynth.numerics.linear import Affine, LinearModel

Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]

# All sizes here are powers of two, given by their exponents, so that scaling is exact.
_HARMLESS = 10  # a column or row that is out by less stays as it is
_HUGE = 20  # HiGHS copes with columns up to this size
_LEAST_WEIGHT, _MOST_WEIGHT = -26, 46
_MOST_LIMIT = 63  # from 1e20 on, a limit counts as infinite
_ROUND_OFF = -43  # of the largest weight of a row's continuous columns
_VAST = 40  # likewise: presolve calls a model with a big-M of 1e15 infeasible
_COST_RANGE = 40
_SWEEPS = 15


@dataclass(frozen=True)
class Conditioned:
    """The model as arrays. A column's value there is its own divided by its unit."""

    units: Array
    lower: Array
    upper: Array
    costs: Array
    cost_unit: float
    row_lower: Array
    row_upper: Array
    # The matrix's entries, row by row
    rows: Indices
    columns: Indices
    weights: Array

    @cached_property
    def limit_sizes(self) -> Array:
        """By row, the exponent of the larger finite limit; -inf if that is 0."""
        ends = np.abs([self.row_lower, self.row_upper])
        return _exponents(np.where(np.isfinite(ends), ends, 0.0).max(axis=0))


def conditionings(model: LinearModel, objective: Affine) -> Iterator[Conditioned]:
    """The model with its columns as they are and then, if they look far out, in fitted units.
    Nothing if a number in it is NaN or out of reach.

    A column that looks huge may only have a big-M, and one that looks tiny a stray weight. The
    model cannot tell which, and either mistake can hide the optimum, so a proof needs both.
    """
    plain = _arrays(model, objective)
    ends = np.r_[plain.lower, -plain.upper] < 2.0**_MOST_LIMIT  # NaN fails these tests too
    row_ends = np.r_[plain.row_lower, -plain.row_upper] < np.inf
    numbers = np.isfinite(np.r_[plain.weights, plain.costs, objective.constant])
    if not (ends.all() and row_ends.all() and numbers.all()):
        return
    integer = np.array([column.integer for column in model.columns.values()], dtype=bool)
    yield _rescaled(plain, integer, np.zeros(len(integer)))
    units = _fitted_units(plain, integer)
    if ((units < 0) | (units > _HUGE)).any():
        yield _rescaled(plain, integer, units)


def _arrays(model: LinearModel, objective: Affine) -> Conditioned:
    places = {name: place for place, name in enumerate(model.columns)}
    sums = [row.terms for row in model.rows]
    weights = np.fromiter(chain.from_iterable(terms.values() for terms in sums), float)
    columns = np.fromiter(map(places.__getitem__, chain.from_iterable(sums)), np.intp)
    rows = np.repeat(np.arange(len(sums)), np.fromiter(map(len, sums), np.intp))
    return Conditioned(
        units=np.ones(len(places)),
        lower=np.array([column.lower for column in model.columns.values()], dtype=float),
        upper=np.array([column.upper for column in model.columns.values()], dtype=float),
        costs=np.array([objective.terms.get(name, 0.0) for name in places], dtype=float),
        cost_unit=1.0,
        row_lower=np.array([row.lower for row in model.rows], dtype=float),
        row_upper=np.array([row.upper for row in model.rows], dtype=float),
        rows=rows[weights != 0],
        columns=columns[weights != 0],
        weights=weights[weights != 0],
    )


def _rescaled(plain: Conditioned, integer: Flags, units: Array) -> Conditioned:
    """A row whose weights are all far from 1 is brought to it, and every row within range."""
    rows, count = plain.rows, len(plain.row_lower)
    sizes = _exponents(plain.weights) + units[plain.columns]
    most = _maxima(rows, sizes, count)
    continuous = _maxima(rows, np.where(integer[plain.columns], -np.inf, sizes), count)
    reference = np.where(continuous > -np.inf, continuous, most)
    # Within the tolerances a vast big-M holds nothing, and leaving it out keeps a bound valid.
    kept = (most <= reference + _VAST)[rows]
    counts = kept & (sizes > reference[rows] + _ROUND_OFF)
    least = -_maxima(rows[counts], -sizes[counts], count)
    wanted = _unless_harmless(-np.clip(0.0, np.minimum(least, most), most))
    wanted[~np.isfinite(wanted)] = 0.0
    room = np.minimum(_MOST_WEIGHT - most, _MOST_LIMIT - plain.limit_sizes)
    factors = 2.0 ** np.floor(np.minimum(np.maximum(wanted, _LEAST_WEIGHT - least), room))
    units = 2.0**units
    cost_unit = _cost_unit(plain.costs * units)
    return Conditioned(
        units=units,
        lower=plain.lower / units,
        upper=plain.upper / units,
        costs=plain.costs * units / cost_unit,
        cost_unit=cost_unit,
        row_lower=plain.row_lower * factors,
        row_upper=plain.row_upper * factors,
        rows=rows[kept],
        columns=plain.columns[kept],
        weights=(plain.weights * units[plain.columns] * factors[rows])[kept],
    )


def _fitted_units(plain: Conditioned, integer: Flags) -> Array:
    """Units for the columns in which the terms of each row are alike.

    Integers and the rows' limits anchor the fit. It is by least deviation, not by least squares,
    so that a stray weight hardly moves it.
    """
    # The limits count as the weights of one more column, whose unit is 1.
    limited = np.flatnonzero(np.isfinite(plain.limit_sizes))
    rows = np.r_[plain.rows, limited]
    columns = np.r_[plain.columns, np.full(len(limited), len(integer))]
    sizes = np.r_[_exponents(plain.weights), plain.limit_sizes[limited]]
    most = np.r_[_exponents(np.maximum(np.abs(plain.lower), np.abs(plain.upper))), 0.0]
    least = np.r_[_exponents(np.clip(0.0, plain.lower, plain.upper)), 0.0]
    free = np.r_[~integer, False] & (most > -np.inf)
    units, trust = np.where(free, np.clip(0.0, least, most), 0.0), np.ones(len(rows))
    for _ in range(_SWEEPS):
        wanted = _means(rows, sizes + units[columns], trust, len(plain.row_lower))[rows] - sizes
        units = np.where(free, _means(columns, wanted, trust, len(units)).clip(least, most), 0.0)
        trust = 1 / np.maximum(np.abs(units[columns] - wanted), 1.0)
    return _unless_harmless(units[:-1])


def _cost_unit(costs: Array) -> float:
    """Midway, by ratio, between the costs, but not so high that a penalty hides the rest."""
    sizes = np.sort(_exponents(costs[costs != 0]))
    if not len(sizes):
        return 1.0
    midway = (sizes[-1] + max(sizes[0], sizes[-1] - _COST_RANGE)) / 2
    modest = max(sizes[len(sizes) // 4] + _HARMLESS // 2, sizes[-1] - _MOST_WEIGHT)
    return float(2.0 ** round(min(midway, modest)))


def _exponents(values: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.log2(np.abs(values))


def _maxima(groups: Indices, values: Array, count: int) -> Array:
    found = np.full(count, -np.inf)
    np.maximum.at(found, groups, values)
    return found


def _means(groups: Indices, values: Array, weights: Array, count: int) -> Array:
    """0 for an empty group."""
    totals = np.bincount(groups, weights, count)
    return np.bincount(groups, weights * values, count) / np.where(totals > 0, totals, 1.0)


def _unless_harmless(exponents: Array) -> Array:
    return np.where(np.abs(exponents) > _HARMLESS, np.round(exponents), 0.0)
