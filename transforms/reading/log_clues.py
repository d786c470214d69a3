"""The unused columns of a log that may show it to mean something else than it seems to.

Each is picked by what a sample of its rows holds, and not by its header, so that the language does not matter.
"""

from collections.abc import Mapping

import pandas as pd

from transforms.common.findings import Place, in_yaml, quoted, refusal, setting, some
from transforms.common.schema import ENDS
from transforms.reading.header import Header
from transforms.reading.weights import unit_named

SAMPLE_ROWS = 2000
_MOST_IDENTIFIERS = 3
_MOST_ROWS_A_SHIPMENT = 15
# A text without spaces that has a digit, and that is neither a date, a time, a decimal nor a short number.
_IDENTIFIER = r"\S*\d\S*"
_OTHER_FIGURE = r"\d{1,5}|[+-]?\d*[.,]\d+|\d{1,4}[-/.]\d\d?[-/.]\d{1,4}\S*|\d\d?:\d\d\S*"


def check_unit_columns(unused: pd.DataFrame, header: Header, place: Place) -> None:
    """Refuse a log in which an unused column says that the weights are in another unit than kg."""
    for position, cells in unused.head(SAMPLE_ROWS).items():
        texts = [text for text in cells.unique()[:20] if text]
        units = set(map(unit_named, texts))
        are_letters = all(len(text) == 1 and text.isupper() for text in texts)  # as G and T may be any two classes
        if units - {"kg"} and None not in units and not are_letters:
            title = header.title(position)
            message = f"This column seems to give the unit of the weights: {some([quoted(text) for text in texts])}."
            remedy = f"Give {setting('demand', f'weight_unit: {in_yaml(title)}')}, or else the unit itself."
            raise refusal(place.at(header.rows[-1], title), message, remedy)


def identifier_columns(unused: pd.DataFrame) -> list[int]:
    """List the columns that may hold a tracking number, the most varied first."""
    variety = {}
    for position, cells in unused.head(SAMPLE_ROWS).items():
        texts = cells[cells != ""]
        are_codes = texts.str.fullmatch(_IDENTIFIER) & ~texts.str.fullmatch(_OTHER_FIGURE)
        if len(texts) and are_codes.mean() > 0.9 and texts.nunique() * _MOST_ROWS_A_SHIPMENT >= len(texts):
            variety[position] = texts.nunique()
    return sorted(variety, key=lambda position: -variety[position])[:_MOST_IDENTIFIERS]


def companion_columns(sample: pd.DataFrame, columns: Mapping[str, int], unused: list[int]) -> dict[str, int]:
    """Find, for each end, a column beside its names that says where they are, as a state does.

    Such a column has one value for most names. It stands on the same side of both ends, with the same values.
    """
    sample = sample.head(SAMPLE_ROWS)
    names = {end: columns[end] for end in ENDS if end in columns and f"{end}_region" not in columns}
    for offset in (1, -1):
        beside = {end: position + offset for end, position in names.items()}
        if not beside or any(position not in unused for position in beside.values()):
            continue
        pairs_by_end = [sample[[names[end], beside[end]]].set_axis(["name", "beside"], axis=1) for end in names]
        pairs = pd.concat(pairs_by_end)
        pairs = pairs[(pairs["beside"] != "") & ~pairs["name"].str.contains(r"\d")]
        if pairs.empty or pairs["beside"].nunique() > pairs["name"].nunique():
            continue
        values = pairs.groupby("name")["beside"].agg(["nunique", "size"])
        if len(names) == 2:
            first, second = (set(own["beside"]) for own in pairs_by_end)
            is_companion = bool(first & second) and (values["nunique"] == 1).mean() >= 0.5
        else:
            repeated = values[values["size"] > 1]
            is_companion = len(repeated) >= 5 and (repeated["nunique"] == 1).mean() >= 0.8
        if is_companion:
            return beside
    return {}
