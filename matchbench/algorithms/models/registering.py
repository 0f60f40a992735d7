"""The public way to register a user's model, and the checks of its class."""

import inspect
from typing import TypeVar

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.own_model import Model
from matchbench.algorithms.models import registry
from matchbench.algorithms.models.adapter import FEATURES, Adapter, keys_of, parameters_of

ModelClass = TypeVar("ModelClass", bound=type[Model])


def _check_class(kind: type[Model]) -> None:
    title = kind.__name__
    name = getattr(kind, "name", None)
    require(isinstance(name, str) and name.isidentifier(), f'{title} needs a name of one word, as in name = "mine"')
    is_built_in = name in registry.MODELS and not isinstance(registry.MODELS[name], Adapter)
    require(not is_built_in, f"{title} needs another name, since {name} is a built-in model")
    for method in ("realise", "optimum", "play"):
        require(getattr(kind, method) is not getattr(Model, method), f"{title} must define {method}")
    for method in ("realise", "optimum", "play", "prepare", "check", "bound", "max_event_value"):
        require(callable(getattr(kind, method)), f"{title}.{method} must be a method")
    is_known = isinstance(kind.uses, tuple | list) and set(kind.uses) <= FEATURES.keys()
    require(is_known, f"{title}.uses must be a tuple of some of {', '.join(FEATURES)}; not {kind.uses!r}")
    annotated = {key for key, hint in inspect.get_annotations(kind).items() if "ClassVar" not in str(hint)}
    lacks_dataclass = annotated - {"name", "uses"} and "__dataclass_fields__" not in vars(kind)
    require(not lacks_dataclass, f"{title} has annotated fields, so put @dataclass between @mb.register and the class")
    for field in parameters_of(kind):
        require(field.name not in ("name", "uses"), f"{title}.{field.name} is no parameter, so remove its annotation")
        has_default = isinstance(field.default, int | float | str | None)
        require(has_default, f"{title}.{field.name} needs a default: a number, a string or None")


def register(model: ModelClass) -> ModelClass:
    """Make a model of your own known by its name, and its parameters known as instance keys.

    Registering a name again, as when a notebook's cell is run again, replaces the earlier model. If the two differ,
    the algorithms of the earlier one are then refused.

    Parameters
    ----------
    model
        A subclass of `Model`.

    Returns
    -------
    The same class, so that this can be a decorator. Put it above any ``@dataclass``.

    Examples
    --------
    >>> class Mine(mb.Model):
    ...     name = "mine"
    >>> try:
    ...     mb.register(Mine)
    ... except mb.InputError as error:
    ...     print(error)
    Mine must define realise
    """
    require(isinstance(model, type) and issubclass(model, Model), f"register takes a subclass of Model, not {model!r}")
    _check_class(model)
    adapter = Adapter(model)
    adapter.instance_keys = keys_of(model)
    registry.register(adapter)
    return model
