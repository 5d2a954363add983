"""Exports the first trial's maps as a GeoTIFF, for a GIS."""

import importlib.util
from pathlib import Path

import numpy as np

from dkf_seek_ros.area.geodesy import projection_text
from dkf_seek_ros.report.data import FORMAT
from dkf_seek_ros.report.results import Result

NEEDS_RASTERIO = "estimate.tif needs rasterio, which is not installed: pip install rasterio"


def has_rasterio() -> bool:
    """Return whether the optional rasterio is installed, without importing it."""
    return importlib.util.find_spec("rasterio") is not None


def write_geotiff(result: Result, path: Path) -> None:
    """Write the mean, the std and any detection limit as bands. The result must have a datum."""
    from rasterio import Affine, MemoryFile

    assert result.datum is not None
    trial = result.trials[0]
    maps = {"mean": trial.mean, "std": trial.std, "smallest_seen": trial.smallest_seen}
    bands = {name: values[::-1] for name, values in maps.items() if values is not None}
    (rows, columns), size, (left, _, _, top) = trial.grid.shape, trial.grid.resolution, trial.grid.extent
    # Through memory, since GDAL does not always report a disk that is full.
    with MemoryFile() as memory:
        with memory.open(
            driver="GTiff", width=columns, height=rows, count=len(bands), dtype="float32", nodata=np.nan,
            crs=projection_text(result.datum), transform=Affine(size, 0, left, 0, -size, top),
            compress="deflate",
        ) as raster:  # fmt: skip
            raster.write(np.array(list(bands.values()), dtype=np.float32))
            raster.descriptions = tuple(bands)
            raster.update_tags(format=FORMAT, rate_unit=result.rate_unit)
        path.write_bytes(memory.read())
