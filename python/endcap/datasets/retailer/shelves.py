"""What the simulated grocer does: its range, its regular prices and its promotions."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from endcap._arrays import Flags, Floats, Integers

ZONES = {"Standard": 1.0, "Discount": 0.95, "Premium": 1.05}  # with their price levels
_FOLLOWING = 0.88  # the share of stores that run a chain's promotion
_STEPS_A_WEEK = 0.008  # for a brand, and again for each product
_LAUNCHED, _DELISTED = 0.08, 0.06  # shares of the products
_STOCK_OUTS = 0.004


class Offer(NamedTuple):
    """What shoppers see, by market, product and week. Prices are in cents."""

    price: NDArray[np.number]
    regular_price: NDArray[np.number]
    feature: NDArray[np.number] | Flags
    display: NDArray[np.number] | Flags
    available: Flags


class Shelves(NamedTuple):
    """One category's history."""

    offer: Offer
    listed: Flags  # (markets, products, weeks): in the store's range, if perhaps out of stock
    cost: Floats  # (products, weeks)


def draw_shelves(
    random: np.random.Generator,
    list_price: Floats,
    nest: Integers,
    popularity: Floats,
    zone: Integers,
    season: Floats,
) -> Shelves:
    """Draw a category's history; `popularity` is each product's share over the mean share."""
    count, weeks = len(nest), len(season)
    shape = len(zone), count, weeks
    steps = _steps(random, nest.max() + 1, weeks)[nest] + _steps(random, count, weeks)
    levels = np.array(list(ZONES.values()))[:, None, None]
    regular = ((10 * levels * list_price[:, None] * np.exp(steps)).round() * 10 - 1)[zone]
    margin = random.uniform(0.25, 0.45) + random.normal(0, 0.08, nest.max() + 1)[nest]
    margin = (margin + random.normal(0, 0.05, count)).clip(0.12, 0.6)
    cost = ((list_price * (1 - margin))[:, None] * np.exp(0.7 * steps)).round(2)

    event, depth, featured, displayed = _calendar(random, nest, popularity, season)
    # A store joins an event, and builds its display, for all of the event's weeks.
    joins, builds = (np.take_along_axis(random.random(shape), event[None], 2) for _ in "jb")
    running = (depth > 0) & (joins < _FOLLOWING)
    local = (depth == 0) & (random.random(shape) < 0.008)
    cut = np.where(local, random.uniform(0.1, 0.25, shape), running * depth)
    price = (regular * (1 - cut)).round()
    feature = featured & (joins < _FOLLOWING)
    display = np.where(running, builds < displayed, builds < 0.02)

    listed = _range(random, popularity, shape)
    available = listed & (random.random(shape) > _STOCK_OUTS)
    offer = Offer(price.astype(np.int16), regular.astype(np.int16), feature, display, available)
    return Shelves(offer, listed, cost)


def _steps(random: np.random.Generator, count: int, weeks: int) -> Floats:
    """Draw paths of the log regular price, which moves rarely and more often up than down."""
    moves = random.random((count, weeks)) < _STEPS_A_WEEK
    sizes = random.uniform(0.04, 0.1, moves.shape) * random.choice([1, 1, -1], moves.shape)
    path: Floats = (moves * sizes).cumsum(axis=1).clip(-0.4, 0.4)
    return path


def _calendar(
    random: np.random.Generator, nest: Integers, popularity: Floats, season: Floats
) -> tuple[Integers, Floats, Flags, Floats]:
    """Draw the chain's promotions, by product and week.

    Returns the week in which the current event began (or this week, without one), its depth,
    whether there is a feature, and the share of stores with a display.
    """
    shape = len(nest), len(season)
    brands = nest.max() + 1, len(season)
    timing = season**2.5 / np.mean(season**2.5)
    rate = random.uniform(0.03, 0.08, (brands[0], 1)) * timing
    with_brand = (random.random(brands) < rate)[nest] & (random.random(shape) < 0.7)
    alone = random.random(shape) < 0.04 * popularity[:, None].clip(0.2, 3) ** 0.25 * timing
    # Four draws settle an event: its length, depth, feature and display.
    draws = np.where(with_brand, random.random((4, *brands))[:, nest], random.random((4, *shape)))

    week = np.arange(shape[1])
    began = np.maximum.accumulate(np.where(with_brand | alone, week, -1), axis=1)
    length, deep, feature, display = np.take_along_axis(draws, began.clip(0)[None], 2)
    on = (began >= 0) & (week - began <= np.digitize(length, [0.45, 0.85]))
    depth = on * (0.1 + 0.05 * np.floor(7 * deep**1.3))
    featured = np.where(on, feature < 0.15 + depth, random.random(shape) < 0.01)
    displayed = np.where(display < 0.2 + 0.6 * depth, 0.65, 0.06)
    return np.where(on, began, week), depth, featured, displayed


def _range(random: np.random.Generator, popularity: Floats, shape: tuple[int, int, int]) -> Flags:
    """Draw where and when each product is listed. Fewer stores carry the slow sellers."""
    markets, count, weeks = shape
    carried = random.random((markets, count)) < (0.93 + 0.08 * np.log(popularity)).clip(0.5, 1)
    carried[random.integers(markets, size=count), np.arange(count)] = True
    fate, when = random.random(count), random.uniform(0.2, 0.8, count) * weeks
    # A launch or a delisting reaches the stores over a few weeks.
    date = (when + random.uniform(0, min(3, 0.1 * weeks), (markets, count))).astype(int)
    first = np.where(fate < _LAUNCHED, date, 0)[..., None]
    last = np.where(fate > 1 - _DELISTED, date, weeks)[..., None]
    listed: Flags = carried[..., None] & (first <= np.arange(weeks)) & (np.arange(weeks) <= last)
    return listed
