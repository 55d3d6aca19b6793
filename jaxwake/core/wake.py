"""The interface of a wake model: `Wake`, its arguments, and the optional abilities that make it faster."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, ClassVar, NamedTuple, Protocol, runtime_checkable

import jax.numpy as jnp
from jax import Array

from jaxwake.core.errors import FunctionError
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
        image_off_axis: None, or for a wake with an image under the ground, from that one's axis to the hub.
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
    image_off_axis: Array | None = None


class Inflow(NamedTuple):
    """The wind at the source of a wake.

    Attributes:
        ct: Its thrust coefficient, from 0 to 1.
        speed: Its effective wind speed in m/s, with the wakes that it stands in if thrust is local.
        free_speed: The free wind at its hub in m/s.
        turbulence: The turbulence intensity, with what wakes have added. To read it, one must be given.
        ambient_turbulence: That of the free wind.
    """

    ct: Array
    speed: Array
    free_speed: Array
    turbulence: Array | None = None
    ambient_turbulence: Array | None = None

    def differentiable(self) -> "Inflow":
        """The inflow with Ct kept just inside 0 and 1, where the root of Ct or 1 − Ct has no gradient."""
        return self._replace(ct=jnp.clip(self.ct, 1e-12, 1 - jnp.finfo(self.ct.dtype).epsneg))


class Traits(NamedTuple):
    """How a built-in wake differs from the plain case, which is that of a user's wake."""

    local_scaling: bool = False  # the deficit is a fraction of the source's waked speed, not of its free one
    target_scaling: bool = False  # the deficit is a fraction of the target's free speed
    ground_image: bool = False  # the wake has a mirror image under the ground
    downwind_only: bool = True  # if false, `Pair.along` may be negative, and thrust must be free
    cheap: bool = False  # working the wake out costs little more than testing whether it reaches a target
    envelope_sigmas: float | None = None  # how many σ off the axis the envelope of a Gaussian wake lies
    close_surrogate: bool = False  # as a surrogate, it leaves a descent on the full model little to gain
    usual_decay: Mapping[str, float] | None = None  # on `land` and at `sea`, if the wake is chosen by name
    windio: str | None = None  # its name in windIO
    simplifies_windio: bool = False  # it is a simpler form of the model that has this name in windIO


class Wake(Model):
    """A wake model. Subclass it, usually as a dataclass, and write `deficit` in `jax.numpy`.

    Each optional member makes it faster:

    - `geometry(pair)` does the work that is the same at all wind speeds.
    - `thrust_factor(ct)`, in place of `deficit`, says that the deficit is this times `geometry(pair)`.
    - `envelope(pair)` returns a radius at the source and its growth for each metre downwind. A search leaves
      out hubs beyond it. It may read the pair's radii, margin and softness.
    - `has_edge = True` says that the deficit is exactly 0 beyond it, so that scoring can skip them too.

    `name` is what results call it, and `superposition` the rule that it takes unless `load` is given one.
    """

    superposition: ClassVar[str | None] = None
    has_edge: ClassVar[bool] = False

    # A user's wake leaves these three alone.
    rotor: ClassVar[str] = "centre"  # the rule by which it is averaged over the target's rotor
    traits: ClassVar[Traits] = Traits()
    has_gradient = True  # `load` tries a user's wake and sets this

    def geometry(self, pair: Pair) -> Any:
        """Whatever arrays `deficit` needs of the pair. They must not depend on the wind speed."""
        return pair

    def deficit(self, geometry: Any, inflow: Inflow) -> Array:
        """The velocity deficit at the target, as a fraction of the source's free wind speed."""
        return self.thrust_factor(inflow.ct) * geometry

    def thrust_factor(self, ct: Array) -> Array:
        """The factor on `geometry` that gives the deficit, for a wake that does not override `deficit`."""
        raise FunctionError(
            f"the wake '{self.name}' has no deficit(geometry, inflow). Write it, or thrust_factor(ct)."
        )

    @property
    def separable(self) -> bool:
        """Whether the deficit is `thrust_factor` times `geometry`."""
        return type(self).deficit is Wake.deficit

    @property
    def models(self) -> list[tuple["Wake", str | None]]:
        """The wakes whose energies are averaged, each with its superposition, or None for the problem's."""
        return [(self, None)]

    @property
    def reads_turbulence(self) -> bool:
        return reads_inflow(self, "turbulence", "ambient_turbulence")


def reads_inflow(wake: Wake, *fields: str) -> bool:
    """Whether the wake's deficit depends on any of these fields of `Inflow`."""

    def deficit(model: Wake, value: Array) -> Array:
        one = jnp.ones(())
        inflow = Inflow(one, one, one, one, one)._replace(**dict.fromkeys(fields, value))
        return model.deficit(model.geometry(Pair._make([one] * 8 + [None] * 2)), inflow)

    return any(not model.separable and reads(partial(deficit, model), 1.0) for model, _ in wake.models)


@runtime_checkable
class Bounded(Protocol):
    """A wake that is negligible outside a cone, so that kernels can skip most pairs of turbines."""

    def envelope(self, pair: Pair) -> tuple[Array, Array | float]:
        """The cone's radius at the source, and its growth for each metre downwind."""


@runtime_checkable
class BellShaped(Protocol):
    """A Gaussian wake whose width σ depends on the inflow. `source` is the result of `at_source`."""

    initial: ClassVar[tuple[float, float]]  # the factor in σ at the rotor, and the highest Ct that widens it

    def at_source(self, inflow: Inflow) -> tuple[Array, ...]:
        """The work that is the same for all targets."""

    def deficits(self, geometry: Any, source: Any) -> list[Array]:
        """The wake's deficit, followed by that of its ground image if it has one."""

    def widest(self, source: Any) -> tuple[Array, Array | float]:
        """A straight line above σ: its value at the source in diameters, and its slope."""

    def for_rotors(self, ratio: float, precise: bool) -> Wake:
        """The wake for a farm whose largest rotor is `ratio` times its smallest."""


@runtime_checkable
class AddsTurbulence(Protocol):
    def added_turbulence(self, geometry: Any, source: Any) -> Array:
        """The intensity that the wake adds at the target. Of several wakes, only the largest counts."""


@runtime_checkable
class HasCeiling(Protocol):
    def ceilings(self, pair: Pair, ct: Array, least: Inflow) -> list[Array]:
        """No less than the deficit of the wake, and of its ground image if it has one.

        That holds for any thrust coefficient up to `ct`, and any thrust and turbulence from those of `least`.
        """


@runtime_checkable
class HasRadius(Protocol):
    def radius_at(self, pair: Pair, source: Any) -> Array:
        """The wake's radius at the target. Blockage speeds the wind up only outside it."""


@runtime_checkable
class HasSurrogate(Protocol):
    def surrogate(self, turbulence: float) -> Wake:
        """A cheaper wake with much the same optima, at this typical turbulence intensity."""


@runtime_checkable
class AveragesOverRotor(Protocol):
    def at_point(self) -> Wake:
        """The same wake at a single point, with no rotor to average over."""


class Blockage(Model):
    """The slowing of the wind upwind of a rotor. Downwind, beside its wake, the wind gains as much."""

    windio: ClassVar[str]
    ground_image: ClassVar[bool] = False

    def geometry(self, distance: Array, off_axis: Array) -> tuple[Array, ...]:
        """What `slowing` needs of a hub's distance along the wind and off the axis, both in rotor radii."""
        raise NotImplementedError

    def at_source(self, ct: Array) -> tuple[Array, ...]:
        """What `slowing` needs of the rotor's thrust coefficient."""
        raise NotImplementedError

    def slowing(self, geometry: tuple[Array, ...], source: tuple[Array, ...]) -> Array:
        """The loss of speed, as a fraction of the source's free speed."""
        raise NotImplementedError


class Superposition(NamedTuple):
    """How wakes add up: each deficit becomes a `term`, `join` combines those, and `total` is the result.

    The term of a product must be the product of the terms.
    """

    term: Callable[[Array], Array]
    join: Callable[[Array, Array], Array]
    fold: Callable[[Array, int], Array]  # `join` along an axis
    total: Callable[[Array], Array]
    windio: str

    @property
    def additive(self) -> bool:
        """Whether terms are added, so that one can be subtracted again."""
        return self.join is jnp.add
