"""A wake in windIO's terms, for the export and for the reader to compare a file's settings with."""

from jaxwake.core.wake import AddsTurbulence, BellShaped, Wake

# With no number of points, `grid` leaves it to the tool to average over the disc as well as it can.
_AVERAGING = {"centre": "center", "overlap": "grid", "disc": "grid"}


def expansion(wake: Wake) -> tuple[float, float] | None:
    """k_a and k_b of the wake expansion k_a + k_b · TI, or None if the wake widens in another way."""
    numbers = wake.numbers
    if "per_turbulence" in numbers and "least_decay" in numbers:
        return numbers["least_decay"], numbers["per_turbulence"]
    return (numbers["decay"], 0) if "decay" in numbers else None


def analysis(wake: Wake) -> dict[str, object]:
    """The wake's part of `attributes.analysis`. A user's wake has no name there."""
    found: dict[str, object] = {}
    if wake.is_built_in and wake.traits.windio:
        model: dict[str, object] = {"name": wake.traits.windio}
        if growth := expansion(wake):
            model["wake_expansion_coefficient"] = {"k_a": growth[0], "k_b": growth[1]}
        model["use_effective_ws"] = wake.traits.local_scaling
        if isinstance(wake, BellShaped):
            model["ceps"] = wake.initial[0]
        found |= {"wind_deficit_model": model, "axial_induction_model": "1D"}
    if averaging := _AVERAGING.get(wake.rotor):
        found["rotor_averaging"] = {"background_averaging": "center", "wake_averaging": averaging}
    if isinstance(wake, AddsTurbulence):
        found["turbulence_model"] = {"name": "CrespoHernandez"}
        found["superposition_model"] = {"ti_superposition": "Max"}
    return found
