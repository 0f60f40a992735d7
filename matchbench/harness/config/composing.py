"""Hydra's composition, kept apart from that of a calling program which is a Hydra app itself."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hydra import compose, initialize_config_dir
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.singleton import Singleton
from hydra.core.utils import JobRuntime, setup_globals
from hydra.version import VersionBase
from omegaconf import DictConfig, OmegaConf
from omegaconf.basecontainer import BaseContainer

from matchbench.harness.config.command_keys import PROFILES

_SCHEMA = "matchbench_schema"
_HYDRAS_OWN = ("hydra", "_dummy_empty_config_.yaml")
"""What Hydra needs to find in its store of configs."""


def _by_profile(quick: Any, paper: Any, *, _root_: Any) -> Any:
    return paper if _root_.get("profile") == PROFILES[1] else quick


@contextmanager
def our_hydra() -> Iterator[None]:
    """Hydra and OmegaConf keep their state in globals. The caller's is set aside, and put back as it was."""
    singletons = Singleton._instances
    resolvers = BaseContainer._resolvers
    store = ConfigStore.instance()
    callers = {kind: singletons.pop(kind, None) for kind in (GlobalHydra, VersionBase, JobRuntime)}
    callers_resolvers = dict(resolvers)
    callers_configs = store.repo
    store.repo = {name: config for name, config in callers_configs.items() if name in _HYDRAS_OWN}
    try:
        with warnings.catch_warnings(action="ignore"):
            setup_globals()
            OmegaConf.register_new_resolver("profile", _by_profile, replace=True)
            yield
    finally:
        store.repo = callers_configs
        resolvers.clear()
        resolvers.update(callers_resolvers)
        for kind, instance in callers.items():
            singletons.pop(kind, None)
            if instance is not None:
                singletons[kind] = instance


def composed(folder: Path, defaults: Any, overrides: Sequence[str]) -> DictConfig:
    """The folder's config.yaml under the overrides. `defaults` holds the command's keys. Call it in `our_hydra`."""
    ConfigStore.instance().store(group=_SCHEMA, name="command", node=defaults, package="_global_")
    with initialize_config_dir(str(folder), version_base="1.3"):
        return compose("config", list(overrides), return_hydra_config=True)
