"""The choice of wake model."""

from dataclasses import dataclass
from typing import Literal

from jaxwake.core.errors import InputError

WakeModel = Literal["jensen", "gaussian"]
Rotor = Literal["centre", "overlap", "cone", "sector"]
Superposition = Literal["rss", "linear", "max"]
Thrust = Literal["local", "free"]

DEFAULT_DECAY = {"jensen": 0.075, "gaussian": 0.0324555}


@dataclass(frozen=True)
class Wake:
    model: WakeModel
    decay: float
    rotor: Rotor
    superposition: Superposition
    thrust: Thrust


def choose_wake(
    model: WakeModel | None = None,
    decay: float | None = None,
    rotor: Rotor | None = None,
    superposition: Superposition | None = None,
    thrust: Thrust | None = None,
) -> Wake:
    """Fill in the defaults that suit what is given, and refuse what cannot be combined."""
    model = model or "jensen"
    rotor = rotor or ("centre" if model == "gaussian" else "overlap")
    if model == "gaussian" and rotor != "centre":
        raise InputError(
            f"the gaussian wake is taken at the hub, so rotor '{rotor}' does not apply. "
            "Use --rotor centre, or --wake jensen."
        )
    needs_free = rotor in ("cone", "sector")
    if needs_free and thrust == "local":
        raise InputError(
            f"rotor '{rotor}' has no upwind-to-downwind order, which local thrust needs. "
            "Use --thrust free, or --rotor overlap."
        )
    return Wake(
        model,
        DEFAULT_DECAY[model] if decay is None else decay,
        rotor,
        superposition or "rss",
        thrust or ("free" if needs_free else "local"),
    )
