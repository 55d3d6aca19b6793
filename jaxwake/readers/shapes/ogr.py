"""Reading one layer with GDAL, from a copy whose format has been checked.

GDAL would also open addresses and files that point to other files, so it never gets a user's own name.
"""

import warnings
from pathlib import Path

import shapely

from jaxwake.core import limits
from jaxwake.readers.features import Feature, as_text
from jaxwake.readers.parsing.text import refusing


def read_layer(path: Path, file: object, folders: tuple[str, ...], **options: object) -> list[Feature]:
    import pyogrio.raw

    errors = RuntimeError, shapely.errors.ShapelyError, ValueError, TypeError, LookupError  # pyogrio's too
    with refusing(f"{file} is damaged or cut short. Export it again.", *errors):
        with warnings.catch_warnings(action="ignore"):  # of measures, and of rings that GDAL closes
            options |= {"force_2d": True, "max_features": limits.FEATURES + 1, "datetime_as_string": True}
            about, _, packed, columns = pyogrio.raw.read(path, **options)
        limits.check(len(packed), limits.FEATURES, f"{file}: features")
        size = sum(len(one or b"") for one in packed)
        limits.check(size, limits.FILE_BYTES, f"{file}: bytes of shapes")
        shapes = shapely.from_wkb(packed, on_invalid="fix")
    features, fields = [], {key: one.tolist() for key, one in zip(about["fields"], columns, strict=True)}
    for row, shape in enumerate(shapes):
        own = as_text({key: column[row] for key, column in fields.items()})
        geometry = None if shape is None or shape.is_empty else shape.__geo_interface__
        features.append(Feature(str(file), own, about["crs"], folders).add(geometry))
    return features
