"""Find the source files of the model that a module imports, without importing them."""

import ast
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_MODEL = Path(__file__).parent.parent
_DEFINITION = re.compile(rb"^(?:def |class |@)", re.MULTILINE)


def sources_of(path: Path) -> list[Path]:
    """Return a module's file, followed by each file of the model that it imports, directly or through others."""
    sources = [path]
    for source in sources:  # the list grows as it is read
        for imported in _imported_files(source):
            if imported not in sources:
                sources.append(imported)
    return sources


@cache
def _imported_files(path: Path) -> tuple[Path, ...]:
    """Return the files of the model that the import statements anywhere in a module can run."""
    files: list[Path] = []
    for statement in _statements(_parse_through_imports(path.read_bytes())):
        for target in _targets(statement, path):
            files.extend(_files_run_for(target))
    return tuple(files)


def _parse_through_imports(source: bytes) -> ast.Module:
    """Parse a module up to the first definition after the last occurrence of the word `import`.

    No import statement can lie beyond that, and parsing whole modules would slow the start of every solver process.
    """
    definition = _DEFINITION.search(source, source.rfind(b"import") + 1)
    if definition is None:
        return ast.parse(source)
    try:
        return ast.parse(source[: definition.start()])
    except SyntaxError:  # what looked like a definition was inside a string or brackets
        return ast.parse(source)


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Yield the statements under a node at any depth. Unlike `ast.walk`, spend no time inside expressions."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.stmt | ast.ExceptHandler | ast.match_case):
            yield child
            yield from _statements(child)


def _targets(statement: ast.AST, importer: Path) -> list[Path]:
    """Return what a statement imports, as paths without a suffix. A path may end in a name that is no module."""
    if isinstance(statement, ast.Import):
        return [_MODEL.parent.joinpath(*alias.name.split(".")) for alias in statement.names]
    if not isinstance(statement, ast.ImportFrom):
        return []
    origin = importer.parents[statement.level - 1] if statement.level else _MODEL.parent
    if statement.module:
        origin = origin.joinpath(*statement.module.split("."))
    if not origin.is_relative_to(_MODEL):
        return []
    if not origin.is_dir():
        return [origin]
    names = [alias.name for alias in statement.names]
    if names == ["*"]:  # the package's `__all__` may list any of its modules
        names = sorted(child.stem for child in origin.iterdir())
    return [origin / name for name in names]


@cache
def _files_run_for(target: Path) -> tuple[Path, ...]:
    """Return the files of the model that Python runs to import a target: those of its packages, then its own."""
    if not target.is_relative_to(_MODEL):
        return ()
    packages = _files_run_for(target.parent)
    for file in (target / "__init__.py", target.with_suffix(".py")):
        if file.is_file():
            return (*packages, file)
    return packages
