"""The units in which a log may give its weights."""

import re

KG_EACH = {"kg": 1.0, "g": 0.001, "t": 1000.0, "lb": 0.45359237, "oz": 0.028349523125}

# Each unit's symbols and names, with the codes of the UN's Recommendation 20. A long name may have any ending.
_SPELLINGS = {
    "kg": r"kgs?|kgm|kilos?|[kc]h?ilogram\w*|кг|килограмм\w*|کیلو\w*|كغ|公斤|千克",
    "g": r"g|gr|grm|gms?|gram\w{0,3}|г|гр|грамм\w*|گرم|克",
    "t": r"t|tne|mt|tons?|tonn(?:es?|en|ellate)|toneladas?|tony|т|тонн\w*|تن|طن|吨",
    "lb": r"lbs?|lbr|pounds?",
    "oz": r"ozs?|onz|ounces?",
}


def unit_named(text: str) -> str | None:
    """Return the key of `KG_EACH` that a whole text stands for, if any."""
    word = text.strip().rstrip(".").lower()
    return next((unit for unit, pattern in _SPELLINGS.items() if re.fullmatch(pattern, word)), None)


def units_in(header: str) -> set[str]:
    """Return the units that the words of a header name, as in Weight (lbs), load_tons_actual and WeightKg."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", header))
    if len(words) > 1 and len(words[0]) <= 2 and words[0].lower() not in ("kg", "lb", "oz"):
        del words[0]  # such as the G of G. Weight, which means gross
    return {unit for unit in map(unit_named, words) if unit}
