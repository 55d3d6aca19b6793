"""The keys that choose the wake, the objective and the constraints: by name, or as the user's objects."""

from collections.abc import Mapping
from typing import Any

from jaxwake.case import objectives
from jaxwake.case.estimates import Estimates
from jaxwake.case.schema import Case
from jaxwake.core.costs import Costs
from jaxwake.core.errors import InputError
from jaxwake.core.objective import Constraint
from jaxwake.core.problem import Problem, required_turbulence
from jaxwake.core.registry import BLOCKAGES, ROTORS, SUPERPOSITIONS, WAKES
from jaxwake.core.wake import Wake
from jaxwake.readers.parsing.keys import Location, validate
from jaxwake.wakes.mean import Mean

_SETTINGS = ("wake_decay", "rotor", "superposition")


def set_aside(flags: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keywords that a case file could have, and the objects that only Python can give."""
    objects = {key: flags[key] for key in ("wake", "objective") if not isinstance(flags.get(key, ""), str)}
    if "wake" in objects:
        require_wake(objects["wake"])
    if "objective" in objects:
        objects["objective"] = objectives.listed(objects["objective"])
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


def require_wake(given: object) -> Wake:
    if not isinstance(given, Wake):
        cure = f"Give {given.__name__}()." if isinstance(given, type) and issubclass(given, Wake) else ""
        raise InputError(
            f"wake must be one of {', '.join(WAKES)}, or an object of a subclass of jaxwake.wakes.Wake, "
            f"not {given!r:.40}. {cure}".strip()
        )
    return given


def with_rotor(wake: Wake, rotor: str) -> Wake:
    """The wake under this rule for averaging over the rotor."""
    if type(wake) in ROTORS.loaded().values():  # Jensen's wake, which has a class for each rule
        return ROTORS.load(rotor)(vars(wake)["decay"])
    if rotor != wake.rotor:
        raise InputError(
            f"rotor '{rotor}' does not apply to the {wake.name} wake. "
            f"Use --rotor {wake.rotor}, or --wake jensen."
        )
    return wake


def _has_own_rules(name: str) -> bool:
    """Whether the wake comes with its own superposition and thrust, as its authors have it."""
    return name in WAKES and WAKES.load(name).superposition is not None


def superseded(data: Mapping[str, object], flags: Mapping[str, object]) -> set[str]:
    """The case's keys that only made sense beside a wake or a rotor rule that a flag replaces."""
    gone: set[str] = set()
    wake, rotor = flags.get("wake"), str(flags.get("rotor")).lower()
    of_case = str(data.get("wake", WAKES.default))
    name = wake.name if isinstance(wake, Wake) else str(wake).lower()
    if wake is not None and name != of_case.lower():
        gone |= {"rotor", "wake_decay", "wake_expansion"}
        if any(map(_has_own_rules, name.split("+"))):
            gone |= {"superposition", "thrust"}
        if "+" in name or _has_own_rules(of_case):
            gone.add("superposition")
    if isinstance(wake, Wake):
        gone |= {"wake_decay", "wake_expansion"} | ({"superposition"} if wake.superposition else set())
    if rotor in ROTORS and not ROTORS.load(rotor).traits.downwind_only:
        gone.add("thrust")
    return gone


def _settings(keys: Case) -> dict[str, Any]:
    return keys.model_dump(include=set(_SETTINGS), exclude_none=True)


def _by_name(name: str, keys: Case, own: Case, estimates: Estimates, is_chosen: bool) -> tuple[Wake, str]:
    """One of several wakes, with its superposition. The case's settings stay with the case's own wake."""
    wake, settings = WAKES.load(name)(), _settings(own) if name == (own.wake or WAKES.default) else {}
    if is_chosen:
        settings |= _settings(keys)
    if "wake_decay" in settings and hasattr(wake, "decay"):
        wake = wake.changed(decay=float(settings["wake_decay"]))
    else:
        wake = estimates.with_decay(wake, is_compared=not is_chosen)
    if settings.get("rotor") in ("centre", "overlap") and name == WAKES.default:  # not the old papers' rules
        wake = with_rotor(wake, settings["rotor"])
    return wake, settings.get("superposition") or wake.superposition or SUPERPOSITIONS.default


def _one_wake(keys: Case, given: Wake | None, estimates: Estimates) -> tuple[Wake, str]:
    wake = given or WAKES.load(str(keys.wake))()
    if keys.wake_decay is None:
        wake = wake.changed() if given else estimates.with_decay(wake)
    elif hasattr(wake, "decay"):
        wake = wake.changed(decay=keys.wake_decay)
    else:
        raise InputError(f"the {wake.name} wake has no decay. Leave out --wake-decay.")
    if keys.wake_expansion is not None:
        if "per_turbulence" not in wake.numbers:
            raise InputError(
                f"the {wake.name} wake does not widen with the turbulence. Remove wake_expansion."
            )
        wake = wake.changed(least_decay=keys.wake_expansion[0], per_turbulence=keys.wake_expansion[1])
    wake = with_rotor(wake, keys.rotor or wake.rotor)
    if not wake.traits.downwind_only and (keys.thrust == "local" or keys.blockage not in (None, "none")):
        what = "local thrust" if keys.thrust == "local" else "blockage"
        cure = "--thrust free" if keys.thrust == "local" else "--blockage none"
        raise InputError(
            f"rotor '{wake.rotor}' has no upwind-to-downwind order, which {what} needs. "
            f"Use {cure}, or --rotor overlap."
        )
    return wake, keys.superposition or wake.superposition or SUPERPOSITIONS.default


def _mean_wake(names: list[str], keys: Case, own: Case, estimates: Estimates) -> tuple[Wake, str]:
    members, rules = zip(*(_by_name(name, keys, own, estimates, True) for name in names), strict=True)
    with_decay = sum(hasattr(one, "decay") for one in members)
    if with_decay > 1:  # one key could not state them all
        estimates.assumed.pop("wake_decay", None)
    if keys.wake_decay is not None and with_decay != 1:
        raise InputError(
            "--wake-decay needs exactly one wake with a decay, as each has its own. Leave it out."
        )
    if keys.rotor not in (None, *(one.rotor for one in members)):
        raise InputError(f"rotor '{keys.rotor}' applies to none of {', '.join(names)}. Leave out --rotor.")
    return Mean(members, rules), rules[0]


def needs_turbulence(models: Mapping[str, Any]) -> bool:
    """Whether any wake among the fields from `read_models` reads the turbulence."""
    return any(one[0].reads_turbulence for one in (*models["wake"].models, *models["compared"]))


def check_inputs(problem: Problem) -> None:
    """Refuse a model that lacks the turbulence or the hub heights that it needs."""
    wakes = [one[0] for one in problem.wake.models] + [one[0] for one in problem.compared]
    for wake in wakes:
        if wake.reads_turbulence:
            required_turbulence(problem, wake)
    mirrored = [wake.name for wake in wakes if wake.traits.ground_image]
    if problem.blockage is not None and problem.blockage.ground_image:
        mirrored.append(problem.blockage.name)
    if mirrored and any(turbine.hub_height_m is None for turbine in problem.turbines):
        raise InputError(f"{mirrored[0]} mirrors each rotor in the ground. Add --hub-height METRES.")


def read_models(
    keys: Case,
    data: Mapping[str, object],
    objects: Mapping[str, Any],
    costs: Costs | None,
    costs_at: Location,
    estimates: Estimates,
) -> dict[str, Any]:
    """The fields of a `Problem` that hold its models. `data` is the case as it was before any flags."""
    own = validate(Case, {key: data[key] for key in ("wake", *_SETTINGS) if key in data}, costs_at)
    names = (keys.wake or "").split("+")
    if len(names) > 1:
        wake, superposition = _mean_wake(names, keys, own, estimates)
    else:
        wake, superposition = _one_wake(keys, objects.get("wake"), estimates)
    others = [name for name in (keys.compare or "").split("+") if name and name not in wake.name.split("+")]

    def is_local(name: str) -> bool:
        return _has_own_rules(name) if data.get("thrust") == "free" else keys.thrust != "free"

    return {
        "wake": wake,
        "superposition": superposition,
        "compared": tuple((*_by_name(name, keys, own, estimates, False), is_local(name)) for name in others),
        "blockage": None if keys.blockage in (None, "none") else BLOCKAGES.load(str(keys.blockage))(),
        "local_thrust": keys.thrust != "free" and wake.traits.downwind_only,
        **objectives.read_objectives(objects.get("objective") or keys.objective, costs, keys.hours),
        "costs": costs,
        "min_capacity_factor": keys.min_capacity_factor,
        "constraints": objects["constraints"],
    }
