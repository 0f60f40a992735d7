"""Compose configs with Hydra, without disturbing a calling program that is itself a Hydra app."""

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
_HYDRA_CONFIGS = ("hydra", "_dummy_empty_config_.yaml")
"""The entries of the ConfigStore that Hydra itself needs."""


def _by_profile(quick: Any, paper: Any, *, _root_: Any) -> Any:
    return paper if _root_.get("profile") == PROFILES[1] else quick


@contextmanager
def our_hydra() -> Iterator[None]:
    """Give matchbench its own copy of Hydra's and OmegaConf's global state, and restore the caller's on exit."""
    singletons = Singleton._instances
    resolvers = BaseContainer._resolvers
    store = ConfigStore.instance()
    callers = {kind: singletons.pop(kind, None) for kind in (GlobalHydra, VersionBase, JobRuntime)}
    callers_resolvers = dict(resolvers)
    callers_configs = store.repo
    store.repo = {name: config for name, config in callers_configs.items() if name in _HYDRA_CONFIGS}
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
    """Compose the folder's config.yaml with the overrides. Call it inside `our_hydra`.

    `defaults` holds the command's keys with their default values.
    """
    ConfigStore.instance().store(group=_SCHEMA, name="command", node=defaults, package="_global_")
    with initialize_config_dir(str(folder), version_base="1.3"):
        return compose("config", list(overrides), return_hydra_config=True)
