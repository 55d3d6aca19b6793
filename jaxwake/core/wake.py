"""What a wake model is, and what it is told."""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxwake.core.errors import InputError
from jaxwake.core.model import Model, reads


class Pair(NamedTuple):
    """A target seen from the source of a wake, in metres. The arrays broadcast against each other.

    Attributes:
        along: Downwind; always above 0.
        across: To the right, looking downwind.
        rise: The target's hub above the source's.
        off_axis: From the wake's axis to the target's hub.
        source_radius: Where the wake starts: the source's rotor radius.
        target_radius: The target's rotor radius.
        sector_width: The angle that one wind direction stands for, in radians.
        margin: By how much a search widens a sharp edge, so that float32 cannot carry a hub across it.
        softness: None, or from 0 to 1, how much a gradient search would like edges blurred.
    """

    along: Array
    across: Array
    rise: Array | float
    off_axis: Array
    source_radius: Array
    target_radius: Array
    sector_width: Array
    margin: Array
    softness: Array | None


class Inflow(NamedTuple):
    """The wind at the source of a wake.

    Attributes:
        ct: Its thrust coefficient, from 0 to 1.
        speed: Its effective wind speed in m/s, with the wakes that it stands in if thrust is local.
        free_speed: The free wind at its hub in m/s.
    """

    ct: Array
    speed: Array
    free_speed: Array

    def off_the_ends(self) -> "Inflow":
        """With Ct a rounding away from 0 and 1, where a plain root has no gradient."""
        return self._replace(ct=jnp.clip(self.ct, 1e-12, 1 - jnp.finfo(self.ct.dtype).epsneg))


class Wake(Model):
    """A wake model. Subclass it, usually as a dataclass, and write `deficit` in `jax.numpy`.

    Each optional member makes it faster:

    - `geometry(pair)` does the work that is the same at all wind speeds.
    - `thrust_factor(ct)`, in place of `deficit`, says that the deficit is this times `geometry(pair)`.
    - `envelope(pair)` returns a radius at the source and its growth for each metre downwind. A search leaves
      out hubs beyond it. It may read the pair's radii, margin and softness.
    - `has_edge = True` says that the deficit is exactly 0 there, so that scoring can leave them out too.

    `name` is what results call it, and `superposition` the rule that it takes unless `load` is given one.
    """

    superposition: ClassVar[str | None] = None
    has_edge: ClassVar[bool] = False
    thrust_factor: ClassVar[Any] = None
    envelope: ClassVar[Any] = None

    # The rest is private.
    has_gradient = True  # `load` finds out
    rotor: ClassVar[str] = "centre"
    windio: ClassVar[str | None] = None
    windio_is_approximate: ClassVar[bool] = False
    cheap: ClassVar[bool] = False  # to work out, beside finding the pairs that need it
    downwind_only: ClassVar[bool] = True  # if not, `along` has its sign and thrust must be free
    presence: ClassVar[Any] = None  # of a pair: the part of the time in which the wake is there
    inside: ClassVar[Any] = None  # of a pair: where `geometry` is `on_axis(pair)`; elsewhere it is 0
    on_axis: ClassVar[Any] = None

    def geometry(self, pair: Pair) -> Any:
        """Any arrays, for `deficit`."""
        return pair

    def deficit(self, geometry: Any, inflow: Inflow) -> Array:
        """The velocity deficit at the target, as a fraction of the source's free wind speed."""
        return self.thrust_factor(inflow.ct) * geometry

    @property
    def separable(self) -> bool:
        return type(self).deficit is Wake.deficit

    @property
    def reads_speed(self) -> bool:
        def deficit(speed: Array) -> Array:
            one = jnp.ones(())
            return self.deficit(self.geometry(Pair._make([one] * 8 + [None])), Inflow(one, speed, speed))

        return not self.separable and reads(deficit, 1.0)

    def with_rotor(self, rotor: str) -> "Wake":
        if rotor != self.rotor:
            raise InputError(
                f"rotor '{rotor}' does not apply to the {self.name} wake. "
                f"Use --rotor {self.rotor}, or --wake jensen."
            )
        return self

    def at_point(self) -> "Wake":
        """The wake for a target that has no rotor, in a wind from one direction."""
        return self


class Superposition(NamedTuple):
    """total = `total`(`join` over the sources of `term`(deficit)). `term` must be multiplicative."""

    term: Callable[[Any], Any]
    join: Callable[[Array, Array], Array]
    fold: Callable[[Array, int], Array]  # `join` along an axis
    total: Callable[[Array], Array]
    windio: str

    @property
    def additive(self) -> bool:
        """Whether a term can be taken out again."""
        return self.join is jnp.add
