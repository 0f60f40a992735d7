"""Hashes of the package's own source code, which name the caches of compiled code and the cells."""

import hashlib
import importlib.util
import re
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[2]
_IMPORT = re.compile(r"^\s*from (matchbench\.algorithms[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def _path(module: str) -> Path:
    return PACKAGE.parent / (module.replace(".", "/") + ".py")


def _digest(texts: list[str]) -> str:
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:16]


@cache
def _read(module: str) -> tuple[str, frozenset[str]]:
    """A module's text, and the modules of `algorithms` that it imports."""
    text = _path(module).read_text(encoding="utf-8")
    names = set()
    for parent, members in _IMPORT.findall(text):
        names |= {parent, *(f"{parent}.{member}" for member in re.findall(r"\w+", members))}
    return text, frozenset(name for name in names if _path(name).is_file())


@cache
def solver_version() -> str:
    """The version of HiGHS, on which the choice among equally good solutions depends.

    It is read from the name of the package's metadata folder, because importing highspy is slow.
    """
    spec = importlib.util.find_spec("highspy")
    if not (spec and spec.origin):
        return "none"
    records = sorted(Path(spec.origin).parents[1].glob("highspy-*"))
    return ", ".join(record.stem.removeprefix("highspy-") for record in records)


@cache
def module_digest(module: str) -> str:
    """A hash of one module and of everything that it imports from `algorithms`, at any depth."""
    found = set()
    waiting = {module}
    while waiting:
        name = waiting.pop()
        found.add(name)
        waiting |= _read(name)[1] - found
    texts = [_read(name)[0] for name in sorted(found)]
    if "matchbench.algorithms.kernels.linear" in found:
        texts.append(solver_version())
    return _digest(texts)


@cache
def source_digest() -> str:
    """A hash of every Python file of the package."""
    return _digest([path.read_text(encoding="utf-8") for path in sorted(PACKAGE.rglob("*.py"))])


@cache
def package_digest() -> str:
    """A hash of the package's source and of its solver's version."""
    return _digest([source_digest(), solver_version()])
