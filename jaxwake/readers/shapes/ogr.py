"""Reading one layer with GDAL, from a copy whose format has been checked.

GDAL would also open addresses and files that point to other files, so it never gets a user's own name.
"""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import shapely

from jaxwake.core import limits
from jaxwake.core.errors import InputError
from jaxwake.readers.features import Feature, as_text


def read_layer(
    path: Path, file: object, folders: tuple[str, ...], text: Callable[[str], str] = str, **options: Any
) -> list[Feature]:
    """`text` mends the decoding of names and values."""
    import pyogrio.raw
    from pyogrio import errors

    try:
        with warnings.catch_warnings(action="ignore"):  # of measures, and of rings that GDAL closes
            about, _, packed, columns = pyogrio.raw.read(
                path, force_2d=True, max_features=limits.FEATURES + 1, datetime_as_string=True, **options
            )
        limits.check(len(packed), limits.FEATURES, f"{file}: features", "Cut it down to the site.")
        limits.check(
            sum(len(one or b"") for one in packed),
            limits.FILE_BYTES,
            f"{file}: bytes of shapes",
            "Cut it down to the site.",
        )
        shapes = shapely.from_wkb(packed, on_invalid="fix")
    except InputError:
        raise
    except (
        errors.DataSourceError,
        errors.DataLayerError,
        shapely.errors.ShapelyError,
        ValueError,
        TypeError,
        LookupError,
    ):
        raise InputError(f"{file} is damaged or cut short. Export it again.") from None
    keys = [text(key) for key in about["fields"]]
    rows = zip(*(column.tolist() for column in columns), strict=True) if keys else [()] * len(shapes)
    return [
        Feature(
            str(file),
            as_text({key: text(v) if isinstance(v, str) else v for key, v in zip(keys, row, strict=True)}),
            about["crs"],
            folders,
        ).add(None if shape is None or shape.is_empty else shape.__geo_interface__)
        for shape, row in zip(shapes, rows, strict=True)
    ]
