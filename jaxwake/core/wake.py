"""What a wake model is, and what it is told."""

from collections.abc import Callable, Mapping
from functools import partial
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
    turbulence: Any = None
    ambient_turbulence: Any = None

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
    usual_decay: ClassVar[Mapping[str, float] | None] = None
    """On `land` and at `sea`, for a wake that is chosen by its name."""
    windio: ClassVar[str | None] = None
    windio_is_approximate: ClassVar[bool] = False
    cheap: ClassVar[bool] = False  # to work out, beside finding the pairs that need it
    downwind_only: ClassVar[bool] = True  # if not, `along` has its sign and thrust must be free
    presence: ClassVar[Any] = None  # of a pair: the part of the time in which the wake is there
    inside: ClassVar[Any] = None  # of a pair: where `geometry` is `on_axis(pair)`; elsewhere it is 0
    on_axis: ClassVar[Any] = None
    local_scaling: ClassVar[bool] = False  # its deficit is a part of the source's waked speed
    of_target: ClassVar[bool] = False  # or of the target's free speed
    ground_image: ClassVar[bool] = False
    added_turbulence: ClassVar[Any] = None  # of its geometry and `at_source`; only the most counts
    widest: ClassVar[Any] = None  # of `at_source`: a bound on a Gaussian's σ in diameters, and its growth
    for_search: ClassVar[Any] = None  # of a usual turbulence: a cheaper wake with much the same optima

    def geometry(self, pair: Pair) -> Any:
        """Any arrays, for `deficit`."""
        return pair

    def deficit(self, geometry: Any, inflow: Inflow) -> Array:
        """The velocity deficit at the target, as a fraction of the source's free wind speed."""
        return self.thrust_factor(inflow.ct) * geometry

    @property
    def separable(self) -> bool:
        return type(self).deficit is Wake.deficit

    def at_source(self, inflow: Inflow) -> Any:
        """The work that is the same for all targets."""
        return inflow

    def deficits(self, geometry: Any, source: Any) -> list[Array]:
        """`deficit`, and that of its image if it has one."""
        return [self.deficit(geometry, source)]

    def radius_at(self, pair: Pair, source: Any) -> Array:
        """Within this of its axis, blockage does not speed the wind up."""
        if not self.offers("envelope"):
            return pair.source_radius + 0.05 * pair.along
        radius, growth = self.envelope(pair._replace(target_radius=0 * pair.target_radius, softness=None))
        return (radius + growth * pair.along) / (1 if self.has_edge else 2)

    def for_rotors(self, ratio: float, precise: bool) -> "Wake":
        """The wake for a farm whose largest rotor is this many times its smallest."""
        return self

    @property
    def models(self) -> list[tuple["Wake", str | None]]:
        """Those whose energies are averaged, each with its superposition unless that is the problem's."""
        return [(self, None)]

    @property
    def reads_speed(self) -> bool:
        return self._reads("speed", "free_speed")

    @property
    def reads_turbulence(self) -> bool:
        return self._reads("turbulence", "ambient_turbulence")

    def _reads(self, *fields: str) -> bool:
        def deficit(wake: Wake, value: Array) -> Array:
            one = jnp.ones(())
            inflow = Inflow(one, one, one, one, one)._replace(**dict.fromkeys(fields, value))
            return wake.deficit(wake.geometry(Pair._make([one] * 8 + [None] * 2)), inflow)

        return any(not wake.separable and reads(partial(deficit, wake), 1.0) for wake, _ in self.models)

    @property
    def windio_expansion(self) -> tuple[float, float] | None:
        """k_a and k_b, of which the second multiplies the turbulence."""
        return (self.numbers["decay"], 0) if "decay" in self.numbers else None

    def windio_analysis(self) -> dict[str, Any]:
        """What windIO can say of it."""
        found: dict[str, Any] = {}
        if self.is_built_in and self.windio:
            model: dict[str, Any] = {"name": self.windio}
            if self.windio_expansion:
                model["wake_expansion_coefficient"] = dict(
                    zip(("k_a", "k_b"), self.windio_expansion, strict=True)
                )
            found["wind_deficit_model"] = model | {"use_effective_ws": self.local_scaling}
            found["axial_induction_model"] = "1D"
        # With no number of points, `grid` leaves it to the tool to average over the disc as well as it can.
        if averaging := {"centre": "center", "overlap": "grid", "disc": "grid"}.get(self.rotor):
            found["rotor_averaging"] = {"background_averaging": "center", "wake_averaging": averaging}
        return found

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


class Blockage(Model):
    """The slowing of the wind upwind of a rotor. Downwind, beside its wake, the wind gains as much."""

    windio: ClassVar[str]
    ground_image: ClassVar[bool] = False

    def geometry(self, distance: Array, off_axis: Array) -> Any:
        """From how far a hub is up or down the wind and off the rotor's axis, in the rotor's radii."""
        raise NotImplementedError

    def at_source(self, ct: Array) -> Any:
        raise NotImplementedError

    def slowing(self, geometry: Any, source: Any) -> Array:
        """As a part of the source's free speed."""
        raise NotImplementedError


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
