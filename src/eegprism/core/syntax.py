"""What a Python file does, whatever its comments, docstrings and formatting."""

import ast
import hashlib
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from eegprism.core.cache import cache_root
from eegprism.core.files import read_json, write_json

# A kept digest is good only for the code, and the Python, that made it.
_METHOD = hashlib.sha256(Path(__file__).read_bytes() + sys.version.encode()).digest()


class Syntax(NamedTuple):
    digest: str
    imports: list[str]  # all that may be modules, inside functions too; relative ones keep dots


@cache
def syntax_of(source: bytes) -> Syntax:
    """Kept in the cache folder: parsing eegprism would cost every process most of a second."""
    exact = hashlib.sha256(_METHOD + source).hexdigest()[:20]
    kept = cache_root() / "syntax" / f"{exact}.json"
    with suppress(OSError, ValueError):
        return Syntax(*read_json(kept))
    try:
        syntax = _parse(source)
    except (SyntaxError, ValueError):  # a file that is being edited
        return Syntax(exact, [])
    with suppress(OSError):
        write_json(kept, syntax)
    return syntax


def _parse(source: bytes) -> Syntax:
    tree, imports = ast.parse(source), []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imports += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = "." * node.level + (node.module or "")
            prefix = f"{base}." if node.module else base
            imports += [base, *(prefix + alias.name for alias in node.names)]
        elif isinstance(statements := getattr(node, "body", None), list):
            statements[:] = [each for each in statements if not _does_nothing(each)]
    return Syntax(hashlib.sha256(ast.dump(tree).encode()).hexdigest()[:20], imports)


def _does_nothing(statement: ast.stmt) -> bool:
    """True of a docstring, and of the ``pass`` or ``...`` that one can replace."""
    is_constant = isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)
    return is_constant or isinstance(statement, ast.Pass)
