"""Keep routes in the user's cache folder, under a hash of all that they depend on."""

import hashlib
import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import platformdirs

from model.problem.arrays import Floats
from transforms.common.opening import without_path
from transforms.places import globe
from transforms.roads.progress import logger
from transforms.roads.routes import Routes


def cached_routes(extracts: Mapping[Path, str], places: Floats) -> Routes:
    """Return the routes between places, given as rows of (lat, lon): from the cache, or else found and stored there."""
    path = platformdirs.user_cache_path("hubplan", appauthor=False) / "roads" / f"{_key(extracts, places)}.npz"
    routes = _load(path)
    if routes is None:
        from transforms.roads.routing import find_routes  # osmium and scipy are slow to import

        routes = find_routes(extracts, places)
        _store(routes, path)
    return routes


def _key(extracts: Mapping[Path, str], places: Floats) -> str:
    """Hash the extracts, the places and the method. The method's version is its source, so no change can be missed."""
    digest = hashlib.sha256(np.asarray(places, dtype="<f8").tobytes())
    for source in [*sorted(Path(__file__).parent.glob("*.py")), Path(globe.__file__)]:
        digest.update(source.read_bytes())
    for path, name in extracts.items():
        try:
            with path.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
        except OSError as error:
            raise without_path(error, name) from None
    return digest.hexdigest()[:32]


def _load(path: Path) -> Routes | None:
    """Read stored routes. Return None if there are none, or if they are damaged, which the archive's checksums show."""
    try:
        with path.open("rb") as file, np.load(file) as arrays:
            return Routes(**arrays)
    except Exception:  # a damaged archive raises errors of many kinds
        return None


def _store(routes: Routes, path: Path) -> None:
    """Write the routes so that no other run can see a part of them. A cache that cannot be written only costs time."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            draft = Path(folder) / path.name
            np.savez(draft, **vars(routes))
            draft.replace(path)
    except OSError as error:
        logger.warning(
            "The routes cannot be kept in %s (%s), so each run finds them anew.", path.parent, error.strerror
        )
