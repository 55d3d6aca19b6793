"""Help in groups, with what a first run needs on top."""

from typing import Any

from typer.core import TyperCommand

GROUPS = {
    "Start with these": "turbine wind boundary count time_limit out",
    "Turbine": "diameter hub_height air_density power_unit rated_power ct",
    "Wind": "shear wind_height turbulence directions speed_unit date_order",
    "Site": "layout layouts radius exclude crs surface fixed depth sites grid",
    "Rules": "spacing setback keep_from max_depth rows row_gap row_bearing row_tolerance "
    "noise_limit sound_power ground receptor_height min_capacity_factor",
    "Wakes": "wake compare wake_decay blockage rotor superposition thrust",
    "Cables, costs and losses": "objective costs cost substation string_size loss uncertainty",
    "Search": "method settings seed seeds iterations evaluations resume",
    "Machine": "device threads scheduler batch_size",
}
_FIRST = {
    "evaluate": "turbine wind layout boundary wake out",
    "refine": "layout turbine wind boundary time_limit out",
    "sweep": "method seeds count evaluations time_limit out",
    "plot": "out suffix direction speed layout force",
}
_FEW = 16  # flags need no groups


class GroupedCommand(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        records = {one.name: record for one in self.get_params(ctx) if (record := one.get_help_record(ctx))}
        if len(records) <= _FEW:
            return super().format_options(ctx, formatter)
        first = _FIRST.get(str(self.name), GROUPS["Start with these"])
        arguments = " ".join(str(one.name) for one in self.params if one.param_type_name == "argument")
        groups = {"Arguments": arguments} | GROUPS | {"Start with these": first}
        homes = {"Turbine": "turbine", "Wind": "wind", "Site": "boundary count", "Search": "time_limit"}
        for title, names in (groups | {"Other": " ".join(map(str, records))}).items():
            names = f"{homes.get(title, '')} {names}"
            if own := [records.pop(name) for name in names.split() if name in records]:
                with formatter.section(title):
                    formatter.write_dl(own)
