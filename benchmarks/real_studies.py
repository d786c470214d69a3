"""Two national studies from offices' files as published. Their costs are the assumptions of `iran-provinces`."""

import shutil
from pathlib import Path

from benchmarks.instances import SHARED
from transforms.study.folders import bundled_studies

_IRAN, _TURKEY = SHARED / "data" / "iran", SHARED / "data" / "turkey"
_RULES = """
demand: {total_parcels: 60000, distance_decay: 0.5}
costs: {speed_kmh: 65, per_tonne_hour: 400000}
parameters: {allocation: single, central_hubs: [1, 4], trunk_factor: 0.7, backbone_factor: 0.5}
solver: {time_limit: 60}
"""


def _write(folder: Path, tables: str, centrals: tuple[str, ...]) -> Path:
    folder.mkdir(parents=True)
    for name in ("vehicles.csv", "commodities.csv"):
        shutil.copyfile(bundled_studies()["iran-provinces"] / name, folder / name)
    rows = [
        "node,tier,level,capacity,fixed_cost",
        "*,small,S,1500,1.5e8",
        "*,small,M,4000,2.8e8",
        "*,small,L,10000,5e8",
    ]
    rows += [f"{site},central,{level}" for site in centrals for level in ("M,24000,1.3e9", "L,64000,2.4e9")]
    (folder / "hubs.csv").write_text("\n".join(rows), "utf-8")
    (folder / "study.yaml").write_text(f"currency: IRR\ntables:{tables}{_RULES}", "utf-8")
    return folder


def iran_counties(parent: Path) -> Path:
    """Write a study of Iran's 429 counties that reads the census archive, and return its folder."""
    tables = f"""
  nodes: {_IRAN}/counties.csv
  population: {{file: {_IRAN}/population2016census.zip, layout: sci-census}}"""
    return _write(parent / "iran-counties", tables, ("2301", "2501", "1002", "0916", "0707", "0303", "0603", "1304"))


def turkey_provinces(parent: Path) -> Path:
    """Write a study of Turkey's 81 provinces that reads the official workbooks, and return its folder."""
    tables = f"""
  nodes:
    file: {_TURKEY}/turkey_network.xlsx
    sheet: cities
    columns: {{node: City}}
    aliases: {{AFYON: Afyonkarahisar, İÇEL: Mersin, KOCAELİ: Kocaeli (İzmit), SAKARYA: Sakarya (Adapazarı)}}
  population: {{file: {_TURKEY}/tuik_population.xls, year: 2020}}
  distances: {_TURKEY}/kgm_distances.xls"""
    return _write(parent / "turkey-provinces", tables, ("İstanbul", "Ankara", "İzmir", "Adana", "Kayseri", "Erzurum"))
