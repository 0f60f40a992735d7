"""The source files of the user's modules."""

import ast
import importlib.util
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from matchbench.harness.plugins.libraries import spec_of, top_of


class Text(NamedTuple):
    """The path and content of a module's file. For a compiled extension, the content is not source."""

    path: str
    content: bytes

    @property
    def is_source(self) -> bool:
        return self.path.endswith(".py")

    @property
    def is_package(self) -> bool:
        return Path(self.path).name == "__init__.py"


Texts = dict[str, Text]
"""The files of some modules, by module name."""


def file_under(root: Path, module: str) -> Path | None:
    stem = root.joinpath(*module.split("."))
    candidates = stem / "__init__.py", stem.parent / f"{stem.name}.py"
    return next((path for path in candidates if path.is_file()), None)


def file_on_path(module: str) -> Path | None:
    """The file that a module was imported from, or would be. Nothing is imported."""
    top, _, rest = module.partition(".")
    loaded = getattr(sys.modules.get(module), "__dict__", {}).get("__file__")
    spec = spec_of(top)
    if loaded:
        candidates = [Path(loaded)]
    elif spec and rest:
        found = (file_under(Path(folder), rest) for folder in spec.submodule_search_locations or ())
        candidates = [path for path in found if path]
    else:
        candidates = [Path(spec.origin)] if spec and spec.origin and spec.has_location else []
    return next((path for path in candidates if path.is_file()), None)


def text_at(path: Path | None) -> Text | None:
    return Text(str(path), path.read_bytes()) if path else None


@lru_cache(maxsize=4096)
def _imports(module: str, text: Text) -> tuple[str, ...]:
    """Every name in a module's import statements that may be the name of a module."""
    package = module if text.is_package else module.rpartition(".")[0]
    try:
        tree = ast.parse(text.content if text.is_source else b"")
    except (SyntaxError, ValueError):
        return ()  # Importing the module reports the error.
    names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                parent = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                names += [parent, *(f"{parent}.{alias.name}" for alias in node.names)]
    return tuple(names)


def gather(modules: Iterable[str], text_of: Callable[[str], Text | None]) -> Texts:
    """The modules, the packages above them and whatever they import, as far as `text_of` gives their text.

    A script's own text is left out: it also holds the calls that run it, which change from one run to the next.
    """
    texts: Texts = {}
    tried = set()
    waiting = list(modules)
    while waiting:
        name = waiting.pop()
        if name in tried or top_of(name) in ("", "__main__", "matchbench"):
            continue
        tried.add(name)
        waiting.append(name.rpartition(".")[0])
        if text := text_of(name):
            texts[name] = text
            waiting += _imports(name, text)
    return texts
