"""The parts of what is sampled. Each turns a few unbounded numbers into some parameters, and has their prior.

A block can also be given its ``variables``, whose priors are independent, to ``place`` among the parameters. That is
how the prior is drawn, and how a PyMC model states it. Either way it works on many rows at once, so that one call gives
a gradient by differences, or all of a posterior's draws.
"""

from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.special import log_expit

from famrisk.bayes.order import StageOrder
from famrisk.bayes.priors import Normal, Prior
from famrisk.bayes.shapes import Shape, SmoothShape
from famrisk.bayes.statements import Level
from famrisk.model.background import LARGEST_SD
from famrisk.numerics.arrays import Floats, Ints

_BEND = 1.0  # in log odds: the width over which a height bends away from the least that the stages' order allows
_CLEARANCE = 2.0  # in log odds above that least: PyMC moves each start by up to 1


class Variable(NamedTuple):
    name: str
    prior: Prior | None  # None for standard normal scores
    size: int = 1
    largest: float = np.inf


@dataclass
class Rows:
    """What the blocks fill in, with one row for each point."""

    parameters: Floats  # the model's own
    log_prior: Floats  # what is believed of them
    log_rest: Floats  # the change of variables, and how groups lie about their centre
    surprise: Floats  # the squared distances from what the user stated, in SDs
    borrowed: list[tuple[Floats, Floats]] = field(default_factory=list)  # each such block's SD, and its groups' values

    @classmethod
    def empty(cls, count: int, size: int) -> "Rows":
        return cls(np.zeros((count, size)), *np.zeros((3, count)))

    def believe(self, prior: Prior, values: Floats) -> None:
        self.log_prior += prior.log_density(values)
        if isinstance(prior, Normal) and prior.is_stated:
            self.surprise += ((values - prior.mean) / prior.sd) ** 2


@dataclass
class Borrowing:
    """Groups whose values are normal about a centre. Its numbers are the log of their SD, and then one for each group.

    A group's number is its value, standardised by roughly its posterior given the centre and the SD. So the sampler
    meets no funnel, whether the groups have little data or much.
    """

    name: str
    prior: Prior
    count: int
    estimates: Floats = field(init=False)  # from each group's own data, roughly
    information: Floats = field(init=False)

    def __post_init__(self) -> None:
        self.estimates, self.information = np.zeros((2, self.count))

    def values(self, centre: Floats, numbers: Floats, rows: Rows) -> Floats:
        precision = np.exp(-2 * numbers[:, :1].clip(-30, 30))
        total = precision + self.information
        rows.log_rest -= np.log(total).sum(axis=1) / 2
        return (centre * precision + self.estimates * self.information) / total + numbers[:, 1:] / np.sqrt(total)

    def weigh(self, centre: Floats, values: Floats, log_sd: Floats, rows: Rows) -> None:
        scores = (values - centre) / np.exp(log_sd)[:, None]
        rows.log_rest += self.prior.log_density(log_sd) - (scores**2).sum(axis=1) / 2 - self.count * log_sd
        rows.borrowed.append((np.exp(log_sd), values))

    @property
    def variables(self) -> list[Variable]:
        return [Variable(f"{self.name}_between_sd", self.prior), Variable(f"{self.name}_scores", None, self.count)]


def _about(centre: Floats, of_borrowing: list[Floats]) -> Floats:
    return centre + np.exp(of_borrowing[0]) * of_borrowing[1] if of_borrowing else centre


def _n_numbers(borrowing: Borrowing | None) -> int:
    return 0 if borrowing is None else 1 + borrowing.count


@dataclass
class Scalar:
    """A log ratio or the like, in each of some groups."""

    name: str
    slots: Ints  # among the parameters
    prior: Normal
    factor: float = 1.0  # the parameter is this times the quantity
    borrowing: Borrowing | None = None

    @property
    def start(self) -> Floats:
        return np.append(self.prior.mean * self.factor, np.zeros(_n_numbers(self.borrowing)))

    def fill(self, numbers: Floats, rows: Rows) -> None:
        """The number is the parameter itself, which is about 1 in size."""
        values = centre = numbers[:, :1] / self.factor
        rows.believe(self.prior, centre[:, 0])
        if self.borrowing:
            values = self.borrowing.values(centre, numbers[:, 1:], rows)
            self.borrowing.weigh(centre, values, numbers[:, 1], rows)
        rows.parameters[:, self.slots] = values * self.factor

    @property
    def variables(self) -> list[Variable]:
        return [Variable(self.name, self.prior), *(self.borrowing.variables if self.borrowing else ())]

    def place(self, values: list[Floats], rows: Rows) -> None:
        rows.parameters[:, self.slots] = _about(values[0], values[1:]) * self.factor


@dataclass
class BackgroundSd:
    name: str
    slot: int
    prior: Prior
    borrowing = None
    start = np.array([-0.5])

    def fill(self, numbers: Floats, rows: Rows) -> None:
        log_share = log_expit(numbers[:, 0])
        rows.believe(self.prior, log_sd := np.log(LARGEST_SD) + log_share)
        rows.log_rest += log_share - numbers[:, 0]
        rows.parameters[:, self.slot] = np.exp(2 * log_sd)

    @property
    def variables(self) -> list[Variable]:
        return [Variable(self.name, self.prior, largest=LARGEST_SD)]

    def place(self, values: list[Floats], rows: Rows) -> None:
        sd = np.exp(values[0][:, 0])
        rows.log_prior[sd > LARGEST_SD] = -np.inf
        rows.parameters[:, self.slot] = sd.clip(max=LARGEST_SD) ** 2


def _stated(shape: Shape, own: Floats, level: Level) -> Floats:
    """The quantity that a prior on a curve's height is about."""
    if level.age is not None:
        return shape.log_odds(own, level.age)
    assert isinstance(shape, SmoothShape)
    return shape.log_median(own)


def _believe_levels(levels: list[Level], shape: Shape, own: Floats, rows: Rows) -> None:
    for level in levels:
        rows.believe(level.prior, _stated(shape, own, level))


@dataclass
class Curve:
    """One curve, in each of some groups that share its shape. Its numbers are its height by ``age``, and its shape."""

    name: str  # of its shape
    slots: Ints  # (group, parameter)
    shape: Shape
    age: float
    levels: list[Level]  # the first is the prior of the height; any others count as further evidence
    shape_prior: Normal
    first_height: float
    borrowing: Borrowing | None = None
    order: StageOrder | None = None

    @property
    def start(self) -> Floats:
        shape = np.full(self.shape.size, self.shape_prior.mean)
        return np.concatenate([[self.first_height], shape, np.zeros(_n_numbers(self.borrowing))])

    def fill(self, numbers: Floats, rows: Rows) -> None:
        centre, shape, others = numbers[:, :1], numbers[:, 1 : 1 + self.shape.size], numbers[:, 1 + self.shape.size :]
        heights = self.borrowing.values(centre, others, rows) if self.borrowing else centre
        if self.order is not None:
            least = self.order.least_height(rows.parameters, shape, self.age)
            above = (heights - least) / _BEND
            rows.log_rest += (log_slope := log_expit(above)).sum(axis=1)
            heights = np.maximum(heights, least) + _BEND * np.minimum(-log_slope, above - log_slope)
        own = rows.parameters[:, self.slots] = self.shape.through(heights, shape[:, None], self.age)
        if self.borrowing:
            self.borrowing.weigh(centre, heights, others[:, 0], rows)
            heights, own = centre, self.shape.through(centre, shape[:, None], self.age)
        for column in shape.T:
            rows.believe(self.shape_prior, column)
        self._believe_height(heights[:, 0], own[:, 0], rows)
        _believe_levels(self.levels[1:], self.shape, own[:, 0], rows)

    def _believe_height(self, height: Floats, own: Floats, rows: Rows) -> None:
        first, stated = self.levels[0], height
        if first.age != self.age:
            stated = _stated(self.shape, own, first)
            log_slope = 0.0 if first.age is None else self.shape.log_steepness(own, stated, first.age)
            rows.log_prior += log_slope - self.shape.log_steepness(own, height, self.age)
        rows.believe(first.prior, stated)

    @property
    def variables(self) -> list[Variable]:
        own = Variable(*self.levels[0][:2]), Variable(self.name, self.shape_prior, self.shape.size)
        return [*own, *(self.borrowing.variables if self.borrowing else ())]

    def place(self, values: list[Floats], rows: Rows) -> None:
        """Whatever else is believed goes into the rows' ``log_prior``, as a weight."""
        first, stated, shape = self.levels[0], values[0], values[1][:, None]
        if first.age is None:
            assert isinstance(self.shape, SmoothShape)
            own = self.shape.through(0 * stated, shape, self.shape.form.min_age + np.exp(stated))
        else:
            own = self.shape.through(stated, shape, first.age)
        _believe_levels(self.levels[1:], self.shape, own[:, 0], rows)
        heights = self.shape.log_odds(own, self.age)
        if self.borrowing:
            own = self.shape.through(heights := _about(heights, values[2:]), shape, self.age)
        if self.order is not None:
            least = self.order.least_height(rows.parameters, shape[:, 0], self.age)
            rows.log_prior[(heights < least).any(axis=1)] = -np.inf
        rows.parameters[:, self.slots] = own

    def level_in_order(self, parameters: Floats) -> Floats:
        """A value of its first variable that keeps the stages well in order, given one row of the other parameters."""
        assert self.order is not None
        shape = np.full((1, self.shape.size), self.shape_prior.mean)
        least = self.order.least_height(parameters, shape, self.age).max(axis=1)
        own = self.shape.through(np.maximum(least + _CLEARANCE, self.first_height), shape, self.age)
        return _stated(self.shape, own, self.levels[0])


@dataclass
class TiedCurve:
    """What is said of a curve that has no baseline of its own. It counts as evidence on the parameters that make it."""

    matrix: Floats  # from the parameters to the curve's own, averaged over any groups
    shape: Shape
    levels: list[Level]
    borrowing = None
    start = np.empty(0)
    variables = ()

    def fill(self, numbers: Floats | None, rows: Rows) -> None:
        _believe_levels(self.levels, self.shape, rows.parameters @ self.matrix.T, rows)

    def place(self, values: list[Floats], rows: Rows) -> None:
        self.fill(None, rows)


Block: TypeAlias = Scalar | BackgroundSd | Curve | TiedCurve
