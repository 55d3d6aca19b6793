"""Which of a file's features are used: those that its pattern names, and that suit their role."""

from collections.abc import Sequence

import shapely

from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.readers.features import Feature
from jaxwake.readers.interface import Matches, Options, Read, Reader, Role
from jaxwake.readers.parsing.input_file import InputFile, Syntax
from jaxwake.readers.parsing.picks import Roles, is_named
from jaxwake.readers.shapes.turbine_points import ROLES, headings_of, turbines_among

NEEDS_A_DISTANCE = "Points and lines have no area, and need a distance: give them as --keep-from 500:FILE."
ReadAll = Read[list[Feature]]


def reader_of_shapes(title: str, syntaxes: tuple[Syntax, ...], matches: Matches, features: ReadAll) -> Reader:
    """A reader that picks among the features which the given function reads from a file."""

    def read(file: InputFile, options: Options, messages: Messages) -> list[Feature]:
        return picked(features(file, options, messages), file, options.role, messages)

    return Reader(title, "shapes", syntaxes, matches, read, roles=ROLES)


def roles_of(file: InputFile) -> Roles:
    """The user's roles. Picking by a status field turns off the automatic filter by status."""
    return (*file.roles, ("status", "none")) if any("status" in key for key in file.fields) else file.roles


def picked(features: list[Feature], file: InputFile, role: Role, messages: Messages) -> list[Feature]:
    for feature in features:
        feature.roles = roles_of(file)
    if file.roles and features:
        headings_of(features)  # refuses a role whose property does not exist
    features = _named(features, file, role, messages)
    if role == "any":
        return features
    if empty := [f for f in features if not (f.points or f.lines or f.polygons)]:
        messages.warn(f"{file}: {len(empty)} features have no position, and are left out ({_listed(empty)}).")
    if role == "places":
        if len(empty) == len(features):
            raise InputError(f"{file} holds no points, lines or polygons. Check that it is the right file.")
        return [f for f in features if f.points or f.lines or f.polygons]
    if role != "layout":
        return _outlines(features, file, role, messages)
    if not any(feature.points for feature in features):
        raise InputError(f"{file} holds no points. Check that it is the file of the layout.")
    if others := [f for f in features if not f.points and (f.lines or f.polygons)]:
        messages.note(f"{file}: {len(others)} lines and polygons are not turbines ({_listed(others)}).")
    return turbines_among([feature for feature in features if feature.points], messages)


def _listed(features: Sequence[Feature]) -> str:
    return some_of(feature.names[0] if feature.names else "unnamed" for feature in features[:1000])


def _named(features: list[Feature], file: InputFile, role: Role, messages: Messages) -> list[Feature]:
    if file.pattern is None:
        return features
    is_any = role in ("any", "places")
    suited = {f for f in features if is_any or (f.points if role == "layout" else f.polygons or f.lines)}
    # A name may have an equals sign of its own.
    has_fields = bool(file.fields) and not any(file.matches(feature.names) for feature in features)
    pattern = file.names if has_fields else file.pattern
    if pattern is not None:
        # Names come first, so that a word in another feature's address or remarks does not pick that too.
        texts = {f: (f.names[:1], f.names, f.folders, f.properties.values()) for f in features}
        hits = [[f for f, own in texts.items() if is_named(pattern, own[kind])] for kind in range(4)]
        matches = [[f for f in some if f in suited] for some in hits] + hits
        if not (found := next(filter(None, matches), None)):
            listed = _listed([f for f in features if f in suited] or features)
            raise InputError(f"{file}: no feature is called '{pattern}'. Its names: {listed}.")
        messages.note(f"{file}: '#{pattern}' picks {len(found):,} of {len(features):,}: {_listed(found)}.")
        features = found
    if has_fields:
        return [features[index] for index in file.picked([f.properties for f in features], messages)]
    return features


def _outlines(features: list[Feature], file: InputFile, role: Role, messages: Messages) -> list[Feature]:
    # Beside polygons, lines are roads and cables. Alone, they may be a traced outline.
    usable = [f for f in features if f.polygons] or [f for f in features if f.lines]
    cure = NEEDS_A_DISTANCE if role == "exclusions" else "Only polygons enclose ground."
    if not usable:
        raise InputError(f"{file} holds no polygon ({_listed(features)}). {cure}")
    kept = set(usable)
    if others := [f for f in features if (f.polygons and f.lines if f in kept else f.points or f.lines)]:
        say = messages.warn if role == "exclusions" or any(f.lines for f in others) else messages.note
        say(f"{file}: {len(others)} points and lines are left out ({_listed(others)}). {cure}")
    if file.pattern is None and len(usable) > 1 and len({(*f.names[:1],) for f in usable}) > 1:
        # If a file holds both the site and its exclusions, joining all features would lose the exclusions.
        is_doubtful = role == "boundaries" and not usable[0].typed and _is_mixed(usable)
        say = messages.warn if is_doubtful else messages.note
        say(f"{file}: all {len(usable)} features are joined ({_listed(usable)}). '#PATTERN' picks some.")
    return usable


def _is_mixed(features: Sequence[Feature]) -> bool:
    """Whether the features overlap or lie far apart, which the parcels of one site would not."""
    rings = [rings[0] for f in features for rings in f.polygons if len(rings[0]) > 3]
    if not rings or len(rings) > 2000 or len({f.crs for f in features}) > 1:
        return True
    shapes = shapely.make_valid([shapely.Polygon(ring) for ring in rings if abs(ring).max() < 1e9])
    whole = shapely.union_all(shapes)
    return bool(shapely.area(shapes).sum() > 1.001 * whole.area or whole.area < 0.15 * whole.convex_hull.area)
