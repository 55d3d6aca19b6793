"""The keys that choose the wake, the objective and the constraints: by name, or as the user's objects."""

import contextlib
from collections.abc import Mapping
from typing import Any

from jaxwake.case.estimates import Estimates
from jaxwake.case.schema import Case
from jaxwake.core.costs import Costs
from jaxwake.core.errors import InputError
from jaxwake.core.objective import Constraint, Objective
from jaxwake.core.problem import Problem, required_turbulence
from jaxwake.core.registry import BLOCKAGES, OBJECTIVES, ROTORS, SUPERPOSITIONS, WAKES
from jaxwake.core.wake import Wake
from jaxwake.readers.parsing.keys import Location, validate

_SETTINGS = ("wake_decay", "rotor", "superposition")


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


def _is_whole(name: str) -> bool:
    """Whether the wake comes with its own superposition and thrust, as its authors have it."""
    return name in WAKES and WAKES.load(name).superposition is not None


def superseded(data: Mapping[str, Any], flags: Mapping[str, Any]) -> set[str]:
    """The case's keys that only made sense beside a wake or a rotor rule that a flag replaces."""
    gone, wake, rotor = set(), flags.get("wake"), str(flags.get("rotor")).lower()
    name = wake.name if isinstance(wake, Wake) else str(wake).lower()
    if wake is not None and name != str(data.get("wake", WAKES.default)).lower():
        gone |= {"rotor", "wake_decay", "wake_expansion"}
        is_whole = any(map(_is_whole, name.split("+")))
        gone |= {"superposition"} if is_whole or "+" in name or _is_whole(str(data.get("wake"))) else set()
        gone |= {"thrust"} if is_whole else set()
    if isinstance(wake, Wake):
        gone |= {"wake_decay", "wake_expansion"} | ({"superposition"} if wake.superposition else set())
    return gone | ({"thrust"} if rotor in ROTORS and not ROTORS.load(rotor).downwind_only else set())


def _by_name(
    name: str, keys: Case, own: Mapping[str, Any], estimates: Estimates, is_chosen: bool
) -> tuple[Wake, str]:
    """One of several wakes, with its superposition. The case's settings stay with the case's own wake."""
    wake, settings = WAKES.load(name)(), dict(own) if name == own.get("wake") else {}
    if is_chosen:
        settings |= {key: value for key in _SETTINGS if (value := getattr(keys, key)) is not None}
    if settings.get("wake_decay") is not None and hasattr(wake, "decay"):
        wake = wake.changed(decay=float(settings["wake_decay"]))
    else:
        wake = estimates.with_decay(wake, is_compared=not is_chosen)
    with contextlib.suppress(InputError):  # only Jensen has a choice, and the old papers' rules stay out
        wake = wake.with_rotor(settings["rotor"]) if settings.get("rotor") in ("centre", "overlap") else wake
    return wake, settings.get("superposition") or wake.superposition or SUPERPOSITIONS.default


def _one_wake(keys: Case, objects: Mapping[str, Any], estimates: Estimates) -> tuple[Wake, str]:
    wake = objects["wake"] if "wake" in objects else WAKES.load(str(keys.wake))()
    if keys.wake_decay is None and "wake" not in objects:
        wake = estimates.with_decay(wake)
    if keys.wake_decay is not None and not hasattr(wake, "decay"):
        raise InputError(f"the {wake.name} wake has no decay. Leave out --wake-decay.")
    wake = wake.changed(**({} if keys.wake_decay is None else {"decay": keys.wake_decay}))
    if keys.wake_expansion is not None:
        if "per_turbulence" not in wake.numbers:
            raise InputError(
                f"the {wake.name} wake does not widen with the turbulence. Remove wake_expansion."
            )
        wake = wake.changed(least_decay=keys.wake_expansion[0], per_turbulence=keys.wake_expansion[1])
    wake = wake.with_rotor(keys.rotor or wake.rotor)
    for what, asked in (
        ("local thrust", keys.thrust == "local"),
        ("blockage", keys.blockage not in (None, "none")),
    ):
        if asked and not wake.downwind_only:
            cure = "--thrust free" if what == "local thrust" else "--blockage none"
            raise InputError(
                f"rotor '{wake.rotor}' has no upwind-to-downwind order, which {what} needs. "
                f"Use {cure}, or --rotor overlap."
            )
    return wake, keys.superposition or wake.superposition or SUPERPOSITIONS.default


def _mean_wake(
    names: list[str], keys: Case, own: Mapping[str, Any], estimates: Estimates
) -> tuple[Wake, str]:
    from jaxwake.wakes.mean import Mean

    members, rules = zip(*(_by_name(name, keys, own, estimates, True) for name in names), strict=True)
    if sum(hasattr(one, "decay") for one in members) > 1:  # the key could not state them all
        estimates.assumed.pop("wake_decay", None)
    if keys.wake_decay is not None and sum(hasattr(one, "decay") for one in members) != 1:
        raise InputError(
            "--wake-decay needs exactly one wake with a decay, as each has its own. Leave it out."
        )
    if keys.rotor not in (None, *(one.rotor for one in members)):
        raise InputError(f"rotor '{keys.rotor}' applies to none of {', '.join(names)}. Leave out --rotor.")
    return Mean(members, rules), rules[0]


def needs_turbulence(models: Mapping[str, Any]) -> bool:
    """Of what `read_models` gives."""
    return any(one[0].reads_turbulence for one in (*models["wake"].models, *models["compared"]))


def check_inputs(problem: Problem) -> None:
    """Refuse a model that lacks what it needs."""
    for wake in [one[0] for one in problem.wake.models] + [one[0] for one in problem.compared]:
        if wake.reads_turbulence:
            required_turbulence(problem, wake)
        for model in (one for one in (wake, problem.blockage) if one and one.ground_image):
            if any(turbine.hub_height_m is None for turbine in problem.turbines):
                raise InputError(f"{model.name} mirrors each rotor in the ground. Add --hub-height METRES.")


def read_models(
    keys: Case,
    data: Mapping[str, Any],
    objects: Mapping[str, Any],
    costs: Costs | None,
    costs_at: Location,
    estimates: Estimates,
) -> dict[str, Any]:
    """Those fields of a `Problem`, with the defaults that suit what is given. `data` is the bare case."""
    case = validate(Case, {key: data[key] for key in ("wake", *_SETTINGS) if key in data}, costs_at)
    own = {key: getattr(case, key) for key in _SETTINGS} | {"wake": case.wake or WAKES.default}
    names = (keys.wake or "").split("+")
    wake, superposition = (
        _mean_wake(names, keys, own, estimates) if len(names) > 1 else _one_wake(keys, objects, estimates)
    )
    others = [name for name in (keys.compare or "").split("+") if name and name not in wake.name.split("+")]

    def is_local(name: str) -> bool:
        return _is_whole(name) if data.get("thrust") == "free" else keys.thrust != "free"

    return {
        "wake": wake,
        "superposition": superposition,
        "compared": tuple((*_by_name(name, keys, own, estimates, False), is_local(name)) for name in others),
        "blockage": None if keys.blockage in (None, "none") else BLOCKAGES.load(str(keys.blockage))(),
        "local_thrust": keys.thrust != "free" and wake.downwind_only,
        "objective": objects.get("objective") or OBJECTIVES.load(keys.objective).of(costs, keys.hours),
        "costs": costs,
        "min_capacity_factor": keys.min_capacity_factor,
        "constraints": objects["constraints"],
    }
