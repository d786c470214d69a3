"""The rows of `distances` or `drive_hours` from extracts, and what the user must know about them."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from model.problem.arrays import Flags, Floats
from transforms.common.findings import Findings, Place, counted, quoted, refusal, setting, some
from transforms.common.schema import Table
from transforms.places.globe import km_between, positions_of
from transforms.reading.body import ALL_TYPED, Part
from transforms.reading.workspace import Rows
from transforms.roads.cache import cached_routes
from transforms.roads.routes import Routes
from transforms.study.keys import Source

_NOTABLE_KM = 1.0  # from a node to the roads
_MOST_NAMED = 20  # nodes in one message


class RoadTables:
    """Makes the tables of one study's nodes. Tables that name the same extracts share one search."""

    def __init__(self, nodes: Rows) -> None:
        self._nodes = nodes
        self._names = list(nodes.frame["node"])
        self._places: Floats = nodes.frame[["lat", "lon"]].to_numpy(float)
        self._routes: dict[tuple[Path, ...], Routes] = {}

    def part(self, table: Table, extracts: Mapping[Path, str], source: Source, findings: Findings) -> Part:
        """Return a row for each pair of different nodes. Raise InputError if a node has no coordinates."""
        self._require_coordinates()
        place = Place(", ".join(extracts.values()))
        files = tuple(extracts)
        if files not in self._routes:
            self._routes[files] = cached_routes(extracts, self._places)
        routes = self._routes[files]

        figures = routes.km.round(3) if table.name == "distances" else routes.hours.round(5)
        is_far = routes.km_to_road > source.within_km
        is_cut_off = routes.is_cut_off & ~is_far & np.isinf(figures).any()
        figures[is_far, :] = np.inf
        figures[:, is_far] = np.inf
        if is_far.any():
            self._report_far(routes, is_far, table, source, place, findings)
        if is_cut_off.any():
            self._report_cut_off(routes, is_cut_off, table, source, place, findings)
        self._warn_of_moves(routes, ~is_far & ~is_cut_off, place, findings)
        message = f"Took the {table.value} of a truck's quickest routes between {counted(len(self._names), 'node')}."
        findings.choice(place, message)
        if source.scale != 1:
            findings.choice(place, f"Multiplied each figure of {table.value} by {source.scale:.12g}.")
        return Part(place, self._rows(table, figures), labels="routed")

    def _require_coordinates(self) -> None:
        lacking = np.flatnonzero(np.isnan(self._places).any(axis=1))
        if len(lacking):
            place = self._nodes.place(self._nodes.frame.index[lacking[0]], "lat")
            message = f"There is no lat and lon for {some([quoted(self._names[node]) for node in lacking])}."
            raise refusal(place, message, "To find the roads between the nodes, each needs both.")

    def _report_far(
        self, routes: Routes, is_far: Flags, table: Table, source: Source, place: Place, findings: Findings
    ) -> None:
        message = f"No road is within {source.within_km:g} km of {self._with_km(routes, is_far)}."
        farthest = f"within_km: {np.ceil(routes.km_to_road.max()):g}"
        remedy = (
            "Check lat and lon, and that the extract covers every node. "
            f"To count the straight line to the road as part of each route, give {setting(table.name, farthest)}."
        )
        _report_no_route(message, remedy, table, source, place, findings)

    def _report_cut_off(
        self, routes: Routes, is_cut_off: Flags, table: Table, source: Source, place: Place, findings: Findings
    ) -> None:
        gaps_km = km_between(positions_of(*self._places.T), positions_of(*routes.way_out.T))
        cases = []
        for node in np.flatnonzero(is_cut_off):
            lat, lon = routes.way_out[node]
            way_out = "" if np.isnan(lat) else f" ({gaps_km[node]:,.1f} km from their roads at {lat:.5f}, {lon:.5f})"
            cases.append(quoted(self._names[node]) + way_out)
        message = f"A truck cannot drive both ways between the other nodes and {some(cases, _MOST_NAMED)}."
        remedy = (
            "The cause may be an island without a ferry for trucks, a closed or one-way road, or the extract's edge. "
            "If only the map has a gap, move the node onto a connected road."
        )
        _report_no_route(message, remedy, table, source, place, findings)

    def _warn_of_moves(self, routes: Routes, is_routed: Flags, place: Place, findings: Findings) -> None:
        """Name the nodes whose straight way to the roads may not be there on the ground."""
        is_remote = is_routed & (routes.km_to_road > _NOTABLE_KM)
        crosses_gap = is_routed & routes.crosses_gap & ~is_remote
        remedy = "The straight line to the road counts as part of each route. Check on a map that it crosses no water."
        for flagged, words in (
            (is_remote, "The roads are some way from"),
            (crosses_gap, "No truck can reach the nearest road, so another was taken, for"),
        ):
            message = f"{words} {self._with_km(routes, flagged)}."
            is_said = any(finding.message == message for finding in findings.items)  # of the other table
            if flagged.any() and not is_said:
                findings.warning(place, message, remedy)

    def _with_km(self, routes: Routes, flagged: Flags) -> str:
        """List the flagged nodes with their km to the roads, the farthest first."""
        nodes = [node for node in np.argsort(-routes.km_to_road, kind="stable") if flagged[node]]
        return some([f"{quoted(self._names[node])} ({routes.km_to_road[node]:,.1f} km)" for node in nodes], _MOST_NAMED)

    def _rows(self, table: Table, figures: Floats) -> pd.DataFrame:
        origins, destinations = np.nonzero(~np.eye(len(self._names), dtype=bool))
        names = pd.array(self._names, dtype="str")
        cells = pd.Series(figures[origins, destinations])
        texts = cells.astype("str").where(np.isfinite(cells), "no road")
        frame = pd.DataFrame({"origin": names.take(origins), "destination": names.take(destinations)})
        return frame.assign(**{table.value: texts}, _row=np.int32(0), _typed=np.int16(ALL_TYPED))


def _report_no_route(message: str, remedy: str, table: Table, source: Source, place: Place, findings: Findings) -> None:
    """Report nodes that lack routes: as an error, or as a warning if the study says that there may be no road."""
    if source.no_route == "error":
        no_road = setting(table.name, "no_route: no road")
        findings.error(place, message, f"{remedy} If there really is no road, give {no_road}.")
    else:
        findings.warning(place, f"{message} Where there is no route, {table.name} has `no road`.", remedy)
