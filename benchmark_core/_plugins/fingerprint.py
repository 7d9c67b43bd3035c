"""A hash of a solver's code, so that an edited solver is run again."""

import ast
import hashlib
import inspect
import sys
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

import cloudpickle

from benchmark_core._plugins.solver import Solver


def fingerprint(solver: Solver) -> str:
    """Covers the solver's module and all that it imports from its own package or folder."""
    function = inspect.unwrap(solver.function)
    module = sys.modules.get(function.__module__)
    file = getattr(module, "__file__", None)
    if module is None or file is None or "<locals>" in function.__qualname__:
        # A notebook's function or a closure: its file does not say what it does.
        return hashlib.sha256(cloudpickle.dumps(function)).hexdigest()[:16]
    path = Path(file)
    package = module.__package__ or ""
    root = path.parents[package.count(".") + 1] if package else path.parent
    own = root / package.partition(".")[0]
    sources: dict[Path, bytes] = {}
    pending = [path]
    while pending:
        path = pending.pop()
        if path not in sources and path.is_relative_to(own) and path.is_file():
            sources[path] = path.read_bytes()
            pending += _imported_files(sources[path], path, root)
    return hashlib.sha256(b"\0".join(sorted(sources.values()))).hexdigest()[:16]


def _imported_files(source: bytes, path: Path, root: Path) -> Iterator[Path]:
    for level, dotted in _imports(source):
        target = path.parents[level - 1] if level else root
        for part in filter(None, dotted.split(".")):
            target /= part
            yield target / "__init__.py"
            yield target.with_name(f"{part}.py")


@lru_cache(maxsize=256)
def _imports(source: bytes) -> list[tuple[int, str]]:
    found = []
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            found += [(0, alias.name) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            found += [(node.level, f"{node.module or ''}.{alias.name}") for alias in node.names]
    return found
