"""Reading one layer with GDAL, from a copy whose format has been checked.

GDAL would also open addresses and files that point to other files, so it never gets a user's own name.
"""

import warnings
from pathlib import Path
from typing import Any

import shapely

from jaxwake.core import limits
from jaxwake.core.errors import InputError
from jaxwake.readers.features import Feature, as_text


def read_layer(path: Path, file: object, folders: tuple[str, ...], **options: Any) -> list[Feature]:
    import pyogrio.raw

    try:
        with warnings.catch_warnings(action="ignore"):  # of measures, and of rings that GDAL closes
            options |= {"force_2d": True, "max_features": limits.FEATURES + 1, "datetime_as_string": True}
            about, _, packed, columns = pyogrio.raw.read(path, **options)
        limits.check(len(packed), limits.FEATURES, f"{file}: features")
        size = sum(len(one or b"") for one in packed)
        limits.check(size, limits.FILE_BYTES, f"{file}: bytes of shapes")
        shapes = shapely.from_wkb(packed, on_invalid="fix")
    except InputError:
        raise
    except (RuntimeError, shapely.errors.ShapelyError, ValueError, TypeError, LookupError):  # pyogrio's too
        raise InputError(f"{file} is damaged or cut short. Export it again.") from None
    features, fields = [], {key: one.tolist() for key, one in zip(about["fields"], columns, strict=True)}
    for row, shape in enumerate(shapes):
        own = as_text({key: column[row] for key, column in fields.items()})
        geometry = None if shape is None or shape.is_empty else shape.__geo_interface__
        features.append(Feature(str(file), own, about["crs"], folders).add(geometry))
    return features
