"""Adding a key to YAML text. The new key is spliced in, so that every comment, quote and indentation stays as it was.

A library that loads and dumps a document would keep its comments, but lay the whole file out anew.
"""

from collections.abc import Sequence
from typing import Any

import yaml

from transforms.common.findings import in_yaml
from transforms.study.yaml_text import NULLS, TRAILING_BLANKS

_BLOCK_DEPTH = 3  # `tables`, a table and its keys get lines of their own, and what lies deeper stands in braces


class _Composer(yaml.BaseLoader):
    """Gives an alias a node of its own. PyYAML gives its anchor's node, which stands elsewhere in the text."""

    def compose_node(self, parent: Any, index: Any) -> Any:
        if self.check_event(yaml.AliasEvent):
            event = self.get_event()  # type: ignore[no-untyped-call]
            return yaml.ScalarNode("alias", f"*{event.anchor}", event.start_mark, event.end_mark)
        return super().compose_node(parent, index)


def on_one_line(keys: Sequence[str], value: Any) -> str:
    """Write nested keys with their value, as in `columns: {area: District}`."""
    first, *others = keys
    if others:
        return f"{in_yaml(first)}: {{{on_one_line(others, value)}}}"
    if isinstance(value, list):
        return f"{in_yaml(first)}: [{', '.join(map(in_yaml, value))}]"
    return f"{in_yaml(first)}: {'null' if value is None else in_yaml(value)}"


def with_key(text: str, keys: Sequence[str], value: Any) -> str:
    """Return the text of a study.yaml with a nested key that it lacks. `value` is a text, a list of texts or None.

    A table that is given by its path alone becomes a mapping with the key `file`. Anchors and merge keys can give the
    addition another meaning, so the caller must check what the new text says.
    """
    if text and not text.endswith("\n"):
        text += _newline(text)
    # PyYAML refuses a tab at the end of a line. Spaces in its place keep every position.
    spaced = TRAILING_BLANKS.sub(lambda blanks: " " * len(blanks[0]), text)
    mapping = yaml.compose(spaced, Loader=_Composer)
    if not isinstance(mapping, yaml.MappingNode):  # there are only comments
        return text + _newline(text).join(_lines(keys, value, 0, 0, 2)) + _newline(text)

    step = 2
    for depth, name in enumerate(keys):
        found = [(key, node) for key, node in mapping.value if key.value == name]
        if not found:
            if mapping.flow_style:
                return _added_in_braces(text, mapping, on_one_line(keys[depth:], value))
            column = mapping.value[0][0].start_mark.column
            return _added_below(text, mapping, _lines(keys, value, depth, column, step))
        ((key, node),) = found
        if isinstance(node, yaml.MappingNode):
            if not node.flow_style:
                step = node.value[0][0].start_mark.column - key.start_mark.column
            mapping = node
            continue
        column = key.start_mark.column + step
        is_null = node.value in NULLS and node.style is None
        if not is_null:
            return with_key(_with_file_key(text, key, node, column, bool(mapping.flow_style)), keys, value)
        if mapping.flow_style:
            return _replaced(text, node, f" {{{on_one_line(keys[depth + 1 :], value)}}}")
        return _added_below(_replaced(text, node, ""), key, _lines(keys, value, depth + 1, column, step))
    raise ValueError(f"{'.'.join(keys)} is there already.")


def _newline(text: str) -> str:
    return "\r\n" if "\r\n" in text else "\n"


def _lines(keys: Sequence[str], value: Any, depth: int, column: int, step: int) -> list[str]:
    """Write the keys from `depth` on as a block that starts in `column`, and goes `step` further in at each level."""
    indent = " " * column
    if depth + 1 >= min(_BLOCK_DEPTH, len(keys)):
        return [indent + on_one_line(keys[depth:], value)]
    return [f"{indent}{in_yaml(keys[depth])}:", *_lines(keys, value, depth + 1, column + step, step)]


def _end_of(text: str, node: yaml.Node) -> int:
    """Return where a node's own text ends. PyYAML's mark for a block lies beyond the comments that follow it."""
    if isinstance(node, yaml.CollectionNode) and not node.flow_style:
        last = node.value[-1]
        return _end_of(text, last[1] if isinstance(node, yaml.MappingNode) else last)
    return len(text[: node.end_mark.index].rstrip())


def _added_below(text: str, node: yaml.Node, lines: Sequence[str]) -> str:
    position = text.index("\n", _end_of(text, node)) + 1
    return text[:position] + "".join(line + _newline(text) for line in lines) + text[position:]


def _added_in_braces(text: str, mapping: yaml.MappingNode, entry: str) -> str:
    if mapping.value:
        position = _end_of(text, mapping.value[-1][1])
        return f"{text[:position]}, {entry}{text[position:]}"
    closing_brace = _end_of(text, mapping) - 1
    return text[:closing_brace] + entry + text[closing_brace:]


def _replaced(text: str, node: yaml.Node, new: str) -> str:
    """Replace a node, and the spaces before it."""
    return text[: node.start_mark.index].rstrip(" ") + new + text[node.end_mark.index :]


def _with_file_key(text: str, key: yaml.Node, path: yaml.Node, column: int, in_braces: bool) -> str:
    """Turn `hubs: sites.csv` into a mapping that has the path under `file`."""
    start = path.start_mark.index
    entry = f"file: {text[start : path.end_mark.index]}"
    if in_braces:
        return _replaced(text, path, f" {{{entry}}}")
    if path.start_mark.line > key.start_mark.line:
        return f"{text[:start]}file: {text[start:]}"
    return _replaced(text, path, _newline(text) + " " * column + entry)
