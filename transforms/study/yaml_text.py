"""YAML read as text. What a value means is left to the key that holds it, so 0207 and NO stay as typed."""

import re
from dataclasses import dataclass, field
from typing import Any

import yaml

from transforms.common import sizes
from transforms.common.findings import Place, quoted, refusal
from transforms.common.urls import HIDDEN, without_secrets

Keys = tuple[Any, ...]  # the keys and list positions that lead from the top of a file to a value

NULLS = ("", "~", "null", "Null", "NULL")
TRAILING_BLANKS = re.compile(r"(?m)(?<![ \t])[ \t]++(?=\r?$)")


@dataclass(frozen=True)
class Document:
    """A YAML file as dictionaries, lists and text, with the line on which each key stands."""

    content: Any = field(repr=False)  # it may hold passwords
    file: str
    lines: dict[Keys, int] = field(repr=False)

    def place(self, *keys: Any) -> Place:
        """Return the place of a nested key. If the file lacks it, the line is that of the nearest block around it."""
        column = ".".join(shown_key(key) for key in keys if isinstance(key, str))
        for depth in range(len(keys), 0, -1):
            if keys[:depth] in self.lines:
                return Place(self.file, row=self.lines[keys[:depth]], column=column)
        return Place(self.file, column=column)


def shown_key(key: str) -> str:
    """Hide the password in a URL that has become a key, or in the end of one that a comma has cut off."""
    if "://" in key:
        return without_secrets(key)
    return re.sub(r".+(?=@[\w.:-]+/)", HIDDEN, key)


class _Converter:
    """Turns PyYAML's nodes into plain values, and notes the line of each key."""

    def __init__(self, file: str) -> None:
        self.lines: dict[Keys, int] = {}
        self._file = Place(file)
        self._value_count = 0

    def convert(self, node: yaml.Node, keys: Keys) -> Any:
        """Return the value of the node that `keys` lead to."""
        self._value_count += 1
        sizes.YAML_VALUES.check(self._value_count, self._file, whole=False)
        if isinstance(node, yaml.ScalarNode):
            is_unquoted = node.style is None
            return None if is_unquoted and node.value in NULLS else node.value
        if isinstance(node, yaml.SequenceNode):
            return [self.convert(item, (*keys, position)) for position, item in enumerate(node.value)]
        return self._convert_mapping(node, keys)

    def _convert_mapping(self, node: yaml.Node, keys: Keys) -> dict[str, Any]:
        own: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        for key, value in node.value:
            line = key.start_mark.line + 1
            place = Place(self._file.file, row=line)
            if not isinstance(key, yaml.ScalarNode):
                raise refusal(place, "A key must be a name, not a list or a mapping.", "Put it in quotes.")
            if key.value == "<<":  # YAML's merge key, under which the earlier of two mappings wins
                parents = value.value if isinstance(value, yaml.SequenceNode) else [value]
                for parent in parents:
                    if not isinstance(parent, yaml.MappingNode):
                        raise refusal(place, "'<<' takes a mapping.", "Point it at a block of keys.")
                    inherited = self.convert(parent, keys) | inherited
            elif key.value in own:
                raise refusal(place, f"The key {quoted(key.value)} is given twice.", "Keep one.")
            else:
                self.lines[(*keys, key.value)] = line
                own[key.value] = self.convert(value, (*keys, key.value))
        return inherited | own


def parse_yaml(text: str, file: str) -> Document:
    """Parse YAML, keeping every value but null as text. `file` names it in messages. Raises InputError."""
    converter = _Converter(file)
    try:
        root = yaml.compose(TRAILING_BLANKS.sub("", text), Loader=yaml.BaseLoader)
        content = None if root is None else converter.convert(root, ())
        return Document(content, file, converter.lines)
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
