"""Load the class or function that a `_target_` names."""

import functools
import importlib
import importlib.util
import sys
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, NamedTuple

from matchbench.algorithms.core.errors import InputError, require
from matchbench.harness.plugins.bundles import Bundle, Watch
from matchbench.harness.plugins.faults import explain
from matchbench.harness.plugins.libraries import is_installed, is_library, top_of
from matchbench.harness.plugins.texts import file_under, gather, text_at

_GENERATORS = "matchbench.harness.instances.generators"
_MOVED = {
    # The more specific name comes first.
    "matchbench.algorithms.few_queries.budgeted": "matchbench.algorithms.planners.budgeted",
    "matchbench.algorithms.few_queries": "matchbench.algorithms.models.few_queries",
    "matchbench.algorithms.commit": "matchbench.algorithms.models.commit",
    "matchbench.algorithms.evolving": "matchbench.algorithms.models.evolving",
    "matchbench.algorithms.online": "matchbench.algorithms.models.online",
    "matchbench.harness.instances.hard": f"{_GENERATORS}.hard",
    "matchbench.harness.instances.market": f"{_GENERATORS}.market",
    "matchbench.harness.instances.priced": f"{_GENERATORS}.staircase",
    "matchbench.harness.instances.records": f"{_GENERATORS}.records",
    "matchbench.harness.instances.saidman": f"{_GENERATORS}.pools",
    "matchbench.harness.instances.uk": f"{_GENERATORS}.pools",
}
"""Other names that a config file may give for a module or a package, and what each stands for."""


class Target(NamedTuple):
    """A class, function or object, with the `Watch` that records its imports. A library's has no watch."""

    value: Any
    watch: Watch | None = None

    def active(self) -> AbstractContextManager[None]:
        return self.watch.active() if self.watch else nullcontext()

    def as_function(self) -> Callable[..., Any]:
        """The function, wrapped so that its own modules are importable whenever it is called."""

        @functools.wraps(self.value)
        def call(*arguments: Any) -> Any:
            with self.active():
                return self.value(*arguments)

        return call

    @property
    def untracked(self) -> str | None:
        """A description of an import, made as the code ran, that its version does not cover. None if there was none."""
        unforeseen = self.watch.unforeseen if self.watch else []
        return f"it imports {unforeseen[0]} in a way that cannot be foreseen" if unforeseen else None


def _present_name(module: str) -> str:
    if module == _GENERATORS:
        return f"{_GENERATORS}.standard"
    for old, new in _MOVED.items():
        if module == old or module.startswith(f"{old}."):
            return new + module.removeprefix(old)
    return module


def _locate(target: str, folders: Sequence[Path]) -> tuple[str, str, Path | None]:
    """The module, attribute and folder of `module.Name` or `path/file.py:Name`; no folder if it is installed."""
    place, _, attribute = target.rpartition(":" if ":" in target else ".")
    require(place and attribute, f"_target_ must be module.Name or path/file.py:Name, not {target!r}")
    roots = [Path.cwd(), *folders, *(folder.parent for folder in folders)]
    if place.endswith(".py"):
        for path in (root / Path(place).expanduser() for root in roots):
            if path.is_file():
                require("." not in path.stem, f"{place}: the name of a Python file cannot hold another dot")
                return path.stem, attribute, path.parent.resolve()
        raise InputError(f"_target_ {target}: there is no file {place}")
    top = top_of(place)
    if top == "matchbench":
        return _present_name(place), attribute, None
    for root in (*roots, *map(Path, sys.path)):
        if file_under(root, place):
            is_librarys = is_installed(root / top) or is_installed(root / f"{top}.py")
            return place, attribute, None if is_librarys else root.resolve()
    require(
        top and importlib.util.find_spec(top),
        f"_target_ {target}: no module {place} in this folder, the config folder or Python's path",
    )
    return place, attribute, None


def _new_bundle(module: str, root: Path | None) -> Bundle | None:
    if root is None:
        return None if is_library(module) else Bundle({})
    importlib.invalidate_caches()
    return Bundle(gather([module], lambda name: text_at(file_under(root, name))), root)


def load_target(target: str, folders: Sequence[Path] = ()) -> Target:
    """Import a `_target_`. A user's file is run again each time, since what it reads on import may have changed."""
    try:
        module, attribute, root = _locate(target, folders)
        top = top_of(module)
        taken = root and (top in sys.stdlib_module_names or top == "matchbench")
        require(not taken, f"_target_ {target}: {top} is a module of Python's; rename it")
        found = Target(None, _new_bundle(module, root))
        with found.active():
            loaded = importlib.import_module(module)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"_target_ {target} cannot be imported: {explain(error)}") from None
    require(callable(getattr(loaded, attribute, None)), f"_target_ {target}: there is no {attribute} in it")
    return found._replace(value=getattr(loaded, attribute))
