"""`jaxwake plot`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from jaxwake.cli.options import Force, with_problem_flags
from jaxwake.cli.printing import warn
from jaxwake.cli.runtime import start_jax
from jaxwake.core.errors import InputError, unknown


@with_problem_flags
def plot(
    source: Annotated[
        str | None,
        typer.Argument(metavar="DIR | [CASE]", help="The folder of a result or a sweep, or a case."),
    ] = None,
    layout: Annotated[
        str | None, typer.Option(metavar="FILE", help="The layout to draw; else the case's.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: DIR itself, or else pictures.")
    ] = None,
    suffix: Annotated[str, typer.Option("--format", metavar="png|svg", help="The kind of file.")] = "png",
    direction: Annotated[
        float | None, typer.Option(metavar="DEGREES", help="Where the wake field's wind comes from.")
    ] = None,
    speed: Annotated[float | None, typer.Option(metavar="M/S", help="The wake field's free wind.")] = None,
    force: Force = False,
    *,
    flags: dict[str, object],
) -> None:
    """Draw the pictures of a result, a sweep or a case.

    Example: jaxwake plot hornsrev1 --direction 270 --speed 8 --format svg --out pictures
    """
    if (suffix := suffix.lower()) not in ("png", "svg"):
        raise InputError(f"--format: {unknown('format', suffix, ['png', 'svg'])}")
    start_jax(None)
    from jaxwake.assessment import evaluate
    from jaxwake.assessment.economics import with_routes
    from jaxwake.case import builtin
    from jaxwake.case.load import load
    from jaxwake.plots import _gallery
    from jaxwake.storage import folders, results

    folder = Path(source) if source and Path(source).is_dir() else None
    if folder is None or (source in builtin.cases() and not results.holds_any(folder)):
        problem, folder = load(source, layout=layout, **flags), None
        warn(problem.warnings)
        report = (
            None if problem.layout is None else with_routes(problem, evaluate.report(problem, problem.layout))
        )
        drawings, page = _gallery.of_result(problem, report, direction, speed), None
    elif flags or layout:
        raise InputError(
            f"{folder} has its own case and layout. Name a case in its place, or leave them out."
        )
    else:
        drawings, page = _stored(folder, direction, speed)
    out = out or folder or Path("pictures")
    with folders.claimed(out):
        if not force and not (folder and out.samefile(folder)):
            names = [f"{name}.{suffix}" for name in drawings] + ([] if page is None else [results.PAGE])
            folders.require_absent(out, names, ", or add --force")
        print(*_gallery.save(out, drawings, page, suffix), sep="\n")


def _stored(folder: Path, direction: float | None, speed: float | None) -> tuple[Any, Any]:
    from jaxwake.case.stored import problem_of
    from jaxwake.plots import _gallery, _page, _result_page
    from jaxwake.storage import migrations, results

    if (folder / results.SWEEP).exists():
        from jaxwake.sweeps.alternatives import with_its_cases
        from jaxwake.sweeps.folder import Folder

        stored = Folder.read(folder)
        sweep = stored.sweep()
        return _gallery.of_sweep(sweep), with_its_cases(_page.of_sweep(sweep, stored.manifest), stored)
    if not results.holds_any(folder):
        raise InputError(
            f"{folder} holds no result.json and no sweep.json. Name the --out of an earlier run."
        )
    report, about = results.read(folder / results.RESULT)
    problem = problem_of(
        folder / results.WINDIO, report, about, migrations.problem_as_it_was, lambda text: warn([text])
    )
    return _gallery.of_result(problem, report, direction, speed), _result_page.of_result(
        report, about, problem
    )
