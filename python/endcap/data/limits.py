"""Bounds on what a file may ask of the machine."""

from dataclasses import dataclass, fields

from endcap.errors import DataError, check_count

_USUAL_EXPANSION = 200
_ALWAYS_ALLOWED_BYTES = 1 << 26


@dataclass(frozen=True, kw_only=True)
class Limits:
    """How large a table may be. The defaults lie well above real use.

    Attributes
    ----------
    columns : int
        The most columns in a table.
    cell_length : int
        The most characters in a cell of a text or Parquet file.
    unpacked_bytes : int, optional
        The most that a compressed file may unpack to. By default that is 200 times its size, or
        64 MiB if that is more.
    periods : int
        The most steps of the calendar from the first period to the last, gaps included.

    Examples
    --------
    >>> table = pd.DataFrame({"week": [1, 2, 50_000], "upc": "a", "units": 3, "price": 2.0})
    >>> len(ec.read_sales(table, limits=Limits(periods=50_000)).frame)
    3
    """

    columns: int = 5_000
    cell_length: int = 100_000
    unpacked_bytes: int | None = None
    periods: int = 20_000

    def __post_init__(self) -> None:
        for field in fields(self):
            if (value := getattr(self, field.name)) is not None or field.default is not None:
                check_count(f"The limit {field.name}", value, 1)

    @property
    def line_bytes(self) -> int:
        """The longest line that the other limits call for."""
        return max(1 << 22, 8 * self.cell_length, 200 * self.columns)

    def check_columns(self, count: int, origin: str) -> None:
        """Refuse a table that is too wide."""
        if count > self.columns:
            raise exceeded("columns", self.columns, f"There are {count:,} columns in {origin}")

    def check_unpacked(self, size: int, packed: int, origin: str) -> None:
        """Refuse `packed` bytes that have given, or would give, `size` bytes."""
        allowed = self.unpacked_bytes or max(_ALWAYS_ALLOWED_BYTES, _USUAL_EXPANSION * packed)
        if size > allowed:
            fault = f"{origin} unpacks to {size:,} bytes or more"
            raise exceeded("unpacked_bytes", allowed, fault)


def exceeded(name: str, limit: int, fault: str) -> DataError:
    """Say which limit a table passed, and how to raise it."""
    return DataError(
        f"{fault}, over the limit of {limit:,}. If that is right, raise it with "
        f"limits=Limits({name}=...)."
    )
