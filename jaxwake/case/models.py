"""The keys that choose the wake, the objective and the constraints: by name, or as the user's objects."""

from collections.abc import Mapping
from typing import Any

from jaxwake.case.schema import Case, CostKeys
from jaxwake.core.errors import InputError
from jaxwake.core.objective import Constraint, Costs, Objective
from jaxwake.core.registry import OBJECTIVES, ROTORS, SUPERPOSITIONS, WAKES
from jaxwake.core.wake import Wake
from jaxwake.readers.parsing.keys import Location, validate


def set_aside(flags: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keywords that a case file could have, and the objects that only Python can give."""
    objects = {key: flags[key] for key in ("wake", "objective") if not isinstance(flags.get(key, ""), str)}
    if "wake" in objects:
        require_wake(objects["wake"])
    if "objective" in objects and not isinstance(objects["objective"], Objective):
        raise InputError(
            f"objective must be one of {', '.join(OBJECTIVES)}, or a function as jaxwake.Objective(f), "
            f"not {objects['objective']!r:.40}."
        )
    given = flags.get("constraints", ())
    rules = tuple(given) if isinstance(given, list | tuple) else (given,)
    for rule in rules:
        if not isinstance(rule, Constraint):
            raise InputError(f"constraints must be a list of jaxwake.Constraint(g), not of {rule!r:.40}.")
    names = [rule.name for rule in rules]
    objects["constraints"] = tuple(
        rule.changed(name=f"{rule.name} {number}") if names.count(rule.name) > 1 else rule
        for number, rule in enumerate(rules, 1)
    )
    return {key: value for key, value in flags.items() if key not in objects}, objects


def require_wake(given: Any) -> None:
    if not isinstance(given, Wake):
        cure = f"Give {given.__name__}()." if isinstance(given, type) and issubclass(given, Wake) else ""
        raise InputError(
            f"wake must be one of {', '.join(WAKES)}, or an object of a subclass of jaxwake.wakes.Wake, "
            f"not {given!r:.40}. {cure}".strip()
        )


def superseded(data: Mapping[str, Any], flags: Mapping[str, Any]) -> set[str]:
    """The case's keys that only made sense beside a wake or a rotor rule that a flag replaces."""
    gone, wake, rotor = set(), flags.get("wake"), str(flags.get("rotor")).lower()
    name = wake.name if isinstance(wake, Wake) else str(wake).lower()
    if wake is not None and name != str(data.get("wake", WAKES.default)).lower():
        gone |= {"rotor", "wake_decay"}
        gone |= {"superposition"} if name in WAKES and WAKES.load(name).superposition else set()
    if isinstance(wake, Wake):
        gone |= {"wake_decay"} | ({"superposition"} if wake.superposition else set())
    return gone | ({"thrust"} if rotor in ROTORS and not ROTORS.load(rotor).downwind_only else set())


def read_models(keys: Case, objects: Mapping[str, Any], costs_at: Location) -> dict[str, Any]:
    """Those fields of a `Problem`, with the defaults that suit what is given."""
    wake = objects["wake"] if "wake" in objects else WAKES.load(keys.wake or WAKES.default)()
    if keys.wake_decay is not None and not hasattr(wake, "decay"):
        raise InputError(f"the {wake.name} wake has no decay. Leave out --wake-decay.")
    wake = wake.changed(**({} if keys.wake_decay is None else {"decay": keys.wake_decay}))
    wake = wake.with_rotor(keys.rotor or wake.rotor)
    if keys.thrust == "local" and not wake.downwind_only:
        raise InputError(
            f"rotor '{wake.rotor}' has no upwind-to-downwind order, which local thrust needs. "
            "Use --thrust free, or --rotor overlap."
        )
    costs = None if keys.costs is None else Costs(**validate(CostKeys, keys.costs, costs_at).model_dump())
    return {
        "wake": wake,
        "superposition": keys.superposition or wake.superposition or SUPERPOSITIONS.default,
        "local_thrust": keys.thrust != "free" and wake.downwind_only,
        "objective": objects.get("objective") or OBJECTIVES.load(keys.objective).of(costs, keys.hours),
        "costs": costs,
        "min_capacity_factor": keys.min_capacity_factor,
        "constraints": objects["constraints"],
    }
