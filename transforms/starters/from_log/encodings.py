"""Telling a file's code page by the gazetteer: in the right one, its foreign words are the names of towns."""

from collections.abc import Callable
from contextlib import suppress

from transforms.common.findings import InputError
from transforms.places.countries import Country
from transforms.places.gazetteer import gazetteer_of
from transforms.reading.grid import Grid

_PAGES = (*(f"windows-{number}" for number in range(1250, 1259)), "iso-8859-2", "gb18030", "cp932", "big5", "cp949")
_SAMPLE_ROWS = 2000
_LEAST_TOWNS = 2


def decoded_by_towns(read: Callable[[str | None], Grid], country: Country) -> tuple[Grid, str | None]:
    """Return the grid that `read` gives for an encoding, and that encoding if the reader could not tell it itself."""
    try:
        return read(None), None
    except InputError:
        grids = {}
        for page in _PAGES:
            with suppress(InputError):
                grids[page] = read(page)
        towns = {page: _foreign_towns(grid, country) for page, grid in grids.items()}
        best = max(towns, key=lambda page: len(towns[page]), default="")
        # Another page may give as many towns, and spell them differently.
        has_rival = any(len(found) == len(towns[best]) and found != towns[best] for found in towns.values())
        if not best or len(towns[best]) < _LEAST_TOWNS or has_rival:
            raise
        return grids[best], best


def _foreign_towns(grid: Grid, country: Country) -> set[str]:
    """Return the cells that are names of towns, and that are letters alone but not all of them ASCII."""
    cells = set(grid.cells.head(_SAMPLE_ROWS).to_numpy().ravel())
    foreign = [cell for cell in cells if not cell.isascii() and cell.replace(" ", "").replace("-", "").isalpha()]
    return set(filter(gazetteer_of(country).candidates, foreign))
