"""YAML read as text. What a value means is left to the key that holds it, so 0207 and NO stay as typed."""

import itertools
import re
from dataclasses import dataclass, field
from typing import Any

import yaml

from transforms.common import sizes
from transforms.common.findings import Place, quoted, refusal
from transforms.common.urls import HIDDEN, without_secrets

Keys = tuple[Any, ...]


@dataclass(frozen=True)
class Document:
    content: Any = field(repr=False)  # it may hold passwords
    file: str
    lines: dict[Keys, int] = field(repr=False)

    def place(self, *keys: Any) -> Place:
        known = (self.lines[keys[:depth]] for depth in range(len(keys), 0, -1) if keys[:depth] in self.lines)
        column = ".".join(shown_key(key) for key in keys if isinstance(key, str))
        return Place(self.file, row=next(known, None), column=column)


def shown_key(key: str) -> str:
    """Hide the password in a URL that has become a key, or in the end of one that a comma has cut off."""
    if "://" in key:
        return without_secrets(key)
    return re.sub(r".+(?=@[\w.:-]+/)", HIDDEN, key)


def parse_yaml(text: str, file: str) -> Document:
    lines: dict[Keys, int] = {}
    whole_file = Place(file)
    values = itertools.count(1)

    def convert(node: yaml.Node, keys: Keys) -> Any:
        sizes.YAML_VALUES.check(next(values), whole_file, whole=False)
        if isinstance(node, yaml.ScalarNode):
            return None if node.style is None and node.value in ("", "~", "null", "Null", "NULL") else node.value
        if isinstance(node, yaml.SequenceNode):
            return [convert(item, (*keys, position)) for position, item in enumerate(node.value)]
        own: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        for key, value in node.value:
            place = Place(file, row=key.start_mark.line + 1)
            if not isinstance(key, yaml.ScalarNode):
                raise refusal(place, "A key must be a name, not a list or a mapping.", "Put it in quotes.")
            if key.value == "<<":
                for parent in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    if not isinstance(parent, yaml.MappingNode):
                        raise refusal(place, "'<<' takes a mapping.", "Point it at a block of keys.")
                    inherited = convert(parent, keys) | inherited
            elif key.value in own:
                raise refusal(place, f"The key {quoted(key.value)} is given twice.", "Keep one.")
            else:
                lines[(*keys, key.value)] = key.start_mark.line + 1
                own[key.value] = convert(value, (*keys, key.value))
        return inherited | own

    try:
        root = yaml.compose(re.sub(r"(?m)(?<![ \t])[ \t]++(?=\r?$)", "", text), Loader=yaml.BaseLoader)
        return Document(None if root is None else convert(root, ()), file, lines)
    except RecursionError:
        raise refusal(Place(file), "It is nested too deeply, or refers to itself.", "Flatten it.") from None
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
    # An alias or a tag may be a piece of a password.
    problem = re.sub(r"(alias|tag handle) '.*'", r"\1", problem)
    # Raised outside the `except` block, since PyYAML's error quotes the faulty line and must not be chained.
    raise refusal(
        Place(file, row=mark.line + 1 if mark else None),
        f"This is not valid YAML: {problem}.",
        "Indent with spaces, put a space after each colon, and put text that holds : , * # ? or ${NAME} in quotes.",
    )
