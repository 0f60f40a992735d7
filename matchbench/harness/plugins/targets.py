"""Load the class or function that a `_target_` names."""

import importlib
import importlib.util
import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, NamedTuple

from matchbench.algorithms.errors import InputError, require
from matchbench.harness.plugins.bundles import INSTALLED, Bundle, bundle_of, file_of, gather
from matchbench.harness.plugins.faults import explain


class Target(NamedTuple):
    """A class, function or object, with the bundle that it was loaded from, if any."""

    value: Any
    bundle: Bundle | None = None

    def active(self) -> AbstractContextManager[None]:
        return self.bundle.active() if self.bundle else nullcontext()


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
    top = place.partition(".")[0]
    for root in () if top == "matchbench" else (*roots, *map(Path, sys.path)):
        if file_of(place, root):
            return place, attribute, None if root.name in INSTALLED else root.resolve()
    require(
        top and importlib.util.find_spec(top),
        f"_target_ {target}: no module {place} in this folder, the config folder or Python's path",
    )
    return place, attribute, None


def load_target(target: str, folders: Sequence[Path] = ()) -> Target:
    """As its file now stands."""
    try:
        module, attribute, root = _locate(target, folders)
        top = module.partition(".")[0]
        taken = root and (top in sys.stdlib_module_names or top == "matchbench")
        require(not taken, f"_target_ {target}: {top} is a module of Python's; rename it")
        found = Target(None, bundle_of(gather(module, root)) if root else None)
        with found.active():
            loaded = importlib.import_module(module)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"_target_ {target} cannot be imported: {explain(error)}") from None
    require(callable(getattr(loaded, attribute, None)), f"_target_ {target}: there is no {attribute} in it")
    return found._replace(value=getattr(loaded, attribute))
