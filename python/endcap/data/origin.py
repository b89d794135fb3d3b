"""What a panel remembers of the table that it was read from."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Origin:
    """The source's own words, by which results are labelled and later files are read.

    Attributes
    ----------
    headers : dict
        The source's header for each of Endcap's columns, and for any that one of them displaced.
    flags : dict
        The promotion flags that were joined to make ``display`` or ``feature``.
    names : dict or None
        Each product's name; None if nobody has looked for them.
    period : str or None
        The period that the caller had the rows summed to.
    """

    headers: dict[str, str] = field(default_factory=dict)
    flags: dict[str, tuple[str, ...]] = field(default_factory=dict)
    names: dict[str, str] | None = None
    period: str | None = None
