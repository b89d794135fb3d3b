"""The invented products of the simulated grocer."""

from typing import NamedTuple

import numpy as np
import pandas as pd


class _Kind(NamedTuple):
    category: str
    varieties: tuple[str, ...]
    ounces: int  # of the middle pack
    price: float  # of that pack, in a middling brand


_KINDS = (
    _Kind("Cereal", ("Corn Flakes", "Oat Rings", "Bran Flakes", "Granola"), 16, 3.8),
    _Kind("Coffee", ("Dark Roast", "House Blend", "Decaf", "Espresso"), 12, 7.5),
    _Kind("Snacks", ("Pretzels", "Potato Chips", "Popcorn", "Crackers"), 10, 2.9),
    _Kind("Juice", ("Orange Juice", "Apple Juice", "Lemonade", "Grape Juice"), 48, 3.4),
    _Kind("Soup", ("Tomato Soup", "Lentil Soup", "Noodle Soup", "Chowder"), 14, 2.2),
    _Kind("Laundry", ("Detergent", "Softener", "Stain Remover", "Wool Wash"), 50, 8.5),
    _Kind("Pizza", ("Cheese Pizza", "Pepperoni Pizza", "Veggie Pizza", "Ham Pizza"), 20, 5.5),
    _Kind("Yogurt", ("Plain Yogurt", "Berry Yogurt", "Greek Yogurt", "Peach Yogurt"), 24, 3.2),
)
_PLACES = ("Alder", "Bracken", "Cobble", "Dunmoor", "Elm", "Fallow", "Gorse", "Heron", "Ivy")
_FEATURES = ("Hill", "Lane", "Creek", "Mill", "Grove", "Point", "Field")
_PACKS = np.array([1.0, 1.5, 0.6])  # of the middle pack
_PER_BRAND = 5


def _numbered(name: str, lap: int) -> str:
    return f"{name} {lap + 1}" if lap else name


def draw_catalogue(random: np.random.Generator, number: int, count: int) -> pd.DataFrame:
    """Invent one category's products, brand by brand.

    Beside the labels are ``nest``, the brand's number, ``pack``, the size against the middle one,
    and ``list_price``, which is lower by the ounce for a bigger pack.
    """
    kind = _KINDS[number % len(_KINDS)]
    brands = min(count, max(2, round(count / _PER_BRAND)))
    extra = random.choice(brands, count - brands, p=random.dirichlet(np.full(brands, 6.0)))
    nest = np.sort(np.r_[np.arange(brands), extra])
    place = np.arange(count) - np.searchsorted(nest, nest)
    variety, pack = place // len(_PACKS), _PACKS[place % len(_PACKS)]
    ounces = (kind.ounces * pack).round().astype(int)

    names = [
        _numbered(f"{_PLACES[n % len(_PLACES)]} {_FEATURES[n % len(_FEATURES)]}", b // 63)
        for b, n in enumerate(5 * number + np.arange(brands))
    ]
    choices = len(kind.varieties)
    labels = [
        f"{names[b]} {_numbered(kind.varieties[(b + v) % choices], v // choices)} {size} oz"
        for b, v, size in zip(nest, variety, ounces, strict=True)
    ]
    premium = random.normal(0, 0.18, brands)[nest] + random.normal(0, 0.025, count)
    return pd.DataFrame(
        {
            "category": _numbered(kind.category, number // len(_KINDS)),
            "brand": [names[b] for b in nest],
            "size": [f"{size} oz" for size in ounces],
            "description": labels,
            "nest": nest,
            "pack": pack,
            "list_price": kind.price * pack**0.7 * np.exp(premium),
        }
    )
