"""The public base class of a user's own model."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from matchbench.algorithms.core.instance import Instance


class Model:
    """A stochastic problem of your own, in which a value is to be maximised.

    A subclass sets `name`, defines `realise`, `optimum` and `play`, and is passed to `register`. If it is a dataclass,
    each field is a parameter, which the key ``instance.<name>_<field>`` sets. Every field needs a default.

    Examples
    --------
    >>> @mb.register
    ... class Guess(mb.Model):
    ...     name = "guess"
    ...
    ...     def realise(self, instance, rng):
    ...         return rng.integers(instance.m)
    ...
    ...     def optimum(self, instance, realisation):
    ...         return 1
    ...
    ...     def play(self, algorithm, instance, realisation, rng):
    ...         return algorithm.guess(instance) == realisation
    >>> class First(mb.Algorithm):
    ...     model = Guess
    ...
    ...     def guess(self, instance):
    ...         return 0
    >>> mb.run({"name": "path", "n": 3}, First, replications=2000, engine="inline").ratio.round(1).tolist()
    [0.5]
    """

    name: ClassVar[str]
    """The model's name in the results. It must be a Python identifier."""
    uses: ClassVar[Sequence[str]] = ()
    """Which of an instance's `p_edge`, `p_vertex`, `lifetimes`, `patience`, `arrivals` and `exchange` the model reads.

    An instance that has any of the others is refused, so that nothing is ignored in silence.
    """

    def realise(self, instance: Instance, rng: np.random.Generator) -> Any:
        """Draw all that is random in one replication, from `rng` alone, and return it in any form.

        It is called anew, with an equal generator, for the optimum and for each algorithm.
        """
        raise NotImplementedError

    def optimum(self, instance: Instance, realisation: Any) -> float:
        """The value that is reached by knowing the whole realisation. No algorithm's value on it may be higher."""
        raise NotImplementedError

    def play(self, algorithm: Any, instance: Instance, realisation: Any, rng: np.random.Generator) -> float:
        """Referee one replication, and return the algorithm's value, which is at least 0.

        Show the algorithm only what it may know, and raise `IllegalMove` if it breaks a rule. `rng` is for the
        algorithm's own random choices and for `record`, and is independent of the realisation.
        """
        raise NotImplementedError

    def prepare(self, algorithm: Any, instance: Instance) -> Any:
        """Do an algorithm's costly set-up, once on each worker. By default, call its `prepare(instance)` if it has one.

        The algorithm keeps the results as its attributes. Override this to tell it the model's parameters too.
        """
        return algorithm.prepare(instance) if hasattr(algorithm, "prepare") else None

    def check(self, instance: Instance) -> None:
        """Raise `InputError` if the instance does not suit the model. By default every instance does."""

    def bound(self, instance: Instance) -> float:
        """A value that no algorithm's mean can exceed, for ``bound=true``. A model need not define it."""
        raise NotImplementedError

    def max_event_value(self, instance: Instance) -> float:
        """The most that one rare event can add to a replication's value. By default it is the largest weight.

        Confidence intervals allow for such events in case none was sampled, so too small a value makes them too narrow,
        and too large a value makes them needlessly wide.
        """
        return float(instance.weight.max(initial=0))
