"""How much a study may hold. Each limit is far above real use, and is checked before the work that it guards."""

from dataclasses import dataclass

from transforms.common.findings import Place, refusal


@dataclass(frozen=True)
class Limit:
    """The most that is allowed of something, counted in `unit`, with what to do about an input that has more."""

    most: int
    unit: str
    remedy: str

    def check(self, amount: int, place: Place, whole: bool = True) -> None:
        """Raise an InputError if the amount is over the limit. `whole` is False where counting stopped at the limit."""
        if amount > self.most:
            found = f"{amount:,} {self.unit}, more" if whole else f"more {self.unit}"
            raise refusal(place, f"This has {found} than the limit of {self.most:,}.", self.remedy)


FILE = Limit(1_000_000_000, "bytes", "Keep only the rows and columns that the study needs, or save it as Parquet.")
LOG_DOWNLOAD = Limit(200_000_000_000, "bytes", "Fetch only the months and columns that the study needs.")
EXTRACT_DOWNLOAD = Limit(200_000_000_000, "bytes", "Use the extract of a smaller region.")
UNZIPPED = Limit(1_000_000_000, "bytes when unzipped", "Keep only the tables that the study needs.")
MEMBERS = Limit(10_000, "files", "Keep only the tables that the study needs.")
ROWS = Limit(25_000_000, "rows", "If it is a log of shipments, give `combine` under `tables: demand:`.")
LOG_ROWS = Limit(20_000_000_000, "rows", "Keep only the months that the study needs.")
LOG_KINDS = Limit(10_000, "different commodities", "Check which column `columns` names as the commodity.")
LOG_PLACES = Limit(3_000_000, "different places", "Check that `columns` names postcodes or towns, and not addresses.")
CELLS = Limit(100_000_000, "cells, counting empty ones", "Look for a stray cell far below or beside the table.")
SHEET_ROWS = Limit(1_048_575, "rows", "That is all that a worksheet holds: use CSV or Parquet.")
NODES = Limit(5_000, "nodes", "Merge small places into their districts.")
FLOWS = Limit(100_000_000, "flows (commodities x nodes x nodes)", "Merge commodities or nodes.")
SCENARIOS = Limit(100_000, "scenarios", "Use fewer values, or split the grid among studies.")
YAML_FILE = Limit(2_000_000, "bytes", "Use a grid in place of listed scenarios.")
YAML_VALUES = Limit(500_000, "values once its aliases are expanded", "Use fewer aliases inside aliases.")
