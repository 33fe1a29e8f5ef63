"""Values that are stated in terms of the parameters, and that lie outside the model's traced equations."""

from collections.abc import Hashable, Iterator, Mapping
from functools import cached_property

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.interpreters import partial_eval

from ..errors import ModelError
from ._structure import Structure
from ._trace import as_scalar, explained
from ._views import Parameters, Values


class Stated:
    """A dict of numbers and names, or a function of `p` that gives one, as a key of compiled code."""

    def __init__(self, role: str, source: Values) -> None:
        if not (callable(source) or isinstance(source, Mapping)):
            raise ModelError(f"`{role}` must be a dict of values by name, or a function of `p` that gives one.")
        self.role = role
        self._source = source if callable(source) else dict(source)
        self._key: Hashable = source if callable(source) else repr(sorted(source.items()))

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Stated) and self._key == other._key

    def at(self, structure: Structure, vector: Array | list[Array]) -> dict[str, Array]:
        p = Parameters(_Named(structure, vector))
        with explained(self.role):
            given = self._source(p) if callable(self._source) else self._source
        if not isinstance(given, Mapping):
            raise ModelError(f"`{self.role}` must give a dict of values by name, not {type(given).__name__}.")
        return {name: as_scalar(self.role, name, p[v] if isinstance(v, str) else v) for name, v in given.items()}

    def reads(self, structure: Structure) -> set[str]:
        """The parameters that its values depend on."""
        traced = jax.make_jaxpr(lambda each: self.at(structure, each))(list(np.zeros(len(structure.parameters))))
        _, used = partial_eval.dce_jaxpr(traced.jaxpr, True)
        return {name for name, is_used in zip(structure.parameters, used, strict=True) if is_used}


class _Named(Mapping[str, Array]):
    """The parameters, and what the last regime derives from them. That can be slow, so it waits to be asked for."""

    def __init__(self, structure: Structure, vector: Array | list[Array]) -> None:
        self._regime = structure.regimes[-1]
        self._places = {name: place for place, name in enumerate(structure.parameters)}
        self._vector = vector

    @cached_property
    def _derived(self) -> Mapping[str, Array]:
        definition = self._regime.definition
        assert definition.derived is not None
        values = definition.derived(Parameters({own: self[name] for own, name in definition.parameters.items()}))
        return {name: jnp.asarray(value, dtype=float) for name, value in values.items()}

    def __getitem__(self, name: str) -> Array:
        if name in self._places:
            return self._vector[self._places[name]]
        if name in self._regime.traced.derived:
            return self._derived[name]
        raise KeyError(name)

    def __iter__(self) -> Iterator[str]:
        return iter([*self._places, *self._regime.traced.derived])

    def __len__(self) -> int:
        return len(self._places) + len(self._regime.traced.derived)
