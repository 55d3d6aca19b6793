"""Commands whose flags are added once they are chosen, and whose help is in groups."""

from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

from jaxwake.cli.options import with_its_flags

_FIRST = {
    "evaluate": "turbine wind layout boundary wake out",
    "refine": "layout turbine wind boundary time_limit out",
    "sweep": "method seeds count evaluations time_limit out",
    "plot": "out suffix direction speed layout force",
    "optimize": "turbine wind boundary count time_limit out",
}
_GROUPS = {  # in order, each with the options that are not keys of a case
    "Turbine": "",
    "Wind": "",
    "Site": "layouts",
    "Rules": "",
    "Wakes": "",
    "Cables, costs and losses": "",
    "Search": "time_limit method settings seed seeds iterations evaluations resume",
    "Machine": "device threads scheduler batch_size",
}


class GroupedCommand(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        if self.name not in _FIRST:
            return super().format_options(ctx, formatter)
        from jaxwake.case.schema import KEYS

        records = {one.name: record for one in self.get_params(ctx) if (record := one.get_help_record(ctx))}
        groups = {
            "Arguments": [one.name for one in self.params if one.param_type_name == "argument"],
            "Start with these": _FIRST[self.name].split(),
            **{
                title: [name for name, key in KEYS.items() if key.group == title] + others.split()
                for title, others in _GROUPS.items()
            },
            "Other": list(records),
        }
        for title, names in groups.items():
            if own := [records.pop(name) for name in names if name in records]:
                with formatter.section(title):
                    formatter.write_dl(own)


class Commands(TyperGroup):
    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        name, command, rest = super().resolve_command(ctx, args)
        if name and (function := with_its_flags(name)):
            alone = typer.Typer(add_completion=False, rich_markup_mode=None)
            alone.command(cls=GroupedCommand)(function)
            command = typer.main.get_command(alone)
        return name, command, rest
