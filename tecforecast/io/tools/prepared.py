"""A tool's file as a plain table, with what its layout settles."""

from dataclasses import dataclass, field, replace

from tecforecast.io.options import ReadOptions


@dataclass(frozen=True)
class Prepared:
    text: bytes  # with the columns in their own order, so that --column 5 means the same
    defaults: ReadOptions = field(default_factory=ReadOptions)
    station: str | None = None
    position: tuple[float | None, float | None] = (None, None)
    notes: tuple[str, ...] = ()
    is_grid: bool = False  # its places are the cells of a map, and not stations

    def options(self, given: ReadOptions) -> ReadOptions:
        """What the user gave goes before what the layout implies."""
        return replace(self.defaults, **{name: value for name, value in vars(given).items() if value is not None})
