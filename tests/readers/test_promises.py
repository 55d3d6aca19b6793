"""Reading opens no network address, runs no view and reads no file but those that belong to the one named."""

import contextlib
import os
import sqlite3
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import h5py
import numpy as np
import pytest
import shapely

from jaxwake import InputError
from tests.readers import samples, test_depth
from tests.readers.samples import inspected, load, saved


@pytest.fixture
def server():
    """The address of a loopback server, and the paths that it has been asked for."""
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

        do_HEAD = do_GET

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as listening:
        threading.Thread(target=listening.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{listening.server_port}", asked
        listening.shutdown()


@pytest.mark.slow
def test_no_datum_s_grid_is_fetched_even_where_proj_is_set_to(server):
    address, asked = server
    settings = {"PROJ_NETWORK": "ON", "PROJ_NETWORK_ENDPOINT": address, "no_proxy": "127.0.0.1"}

    def run(script):
        subprocess.run([sys.executable, "-c", script], env=os.environ | settings, check=True)

    crs = "+proj=utm +zone=32 +ellps=intl +nadgrids=@shift.tif"
    run(f"import jaxwake; jaxwake.load('hornsrev1', layout=[[5e5, 61e5]], crs='{crs}')")
    assert not asked
    run(f"import pyproj; pyproj.Transformer.from_crs('{crs}', 4326).transform(5e5, 61e5)")
    assert asked  # so the server would have seen it


def test_a_coordinate_system_may_name_no_file_and_no_address(tmp_path, server):
    address, asked = server
    for named in (f"+nadgrids=@{address}/grid.tif", f"+geoidgrids={tmp_path}/grid.tif"):
        layout = {"coordinates": {"x": [5e5], "y": [61e5], "crs": f"+proj=utm +zone=32 {named}"}}
        with pytest.raises(InputError, match="names a file or an address"):
            load(layout=saved(tmp_path, {"layouts": layout}))
    assert not asked


@pytest.mark.parametrize("ending", [".msk", ".aux.xml"])
def test_what_lies_beside_a_raster_leads_nowhere(tmp_path, server, ending):
    address, asked = server
    source = f"<SimpleSource><SourceFilename>/vsicurl/{address}/a.tif</SourceFilename></SimpleSource>"
    flags = '<Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2</MDI></Metadata>'
    beside = {
        ".msk": f'<VRTDataset rasterXSize="90" rasterYSize="70">{flags}'
        f'<VRTRasterBand dataType="Byte" band="1">{source}</VRTRasterBand></VRTDataset>',
        ".aux.xml": f"<PAMDataset><SRS>{address}/crs</SRS></PAMDataset>",
    }
    saved(tmp_path, beside[ending], f"seabed.tif{ending}")
    with pytest.raises(InputError, match=ending):
        test_depth.load(test_depth.geotiff(tmp_path / "seabed.tif", "utm", nodata=None))
    assert not asked


@pytest.mark.parametrize("made", ["/* a */ VIEW", "--\nVIEW"])
def test_a_view_is_not_run_however_it_is_spelt(tmp_path, made):
    points = shapely.points(samples.DEGREES), {"phase": [1, 2, 2]}
    file = samples.geopackage(tmp_path, {"old": points, "new": points})
    with contextlib.closing(sqlite3.connect(file)) as database:
        database.executescript(
            "DROP TABLE old; CREATE VIEW old AS SELECT * FROM new; PRAGMA writable_schema=ON;"
        )
        database.execute("UPDATE sqlite_master SET sql = replace(sql, 'VIEW', ?) WHERE name = 'old'", [made])
        database.commit()
    with pytest.raises(InputError, match="is a view"):
        load(layout=f"{file}#old")


@pytest.mark.parametrize("how", ["raw", "link", "virtual"])
def test_a_variable_that_is_stored_in_another_file_is_not_read(tmp_path, how):
    values, other = np.full((70, 90), 31.0), str(tmp_path / "other")
    file = test_depth.netcdf(tmp_path / "seabed", "utm", variable="spare")
    with h5py.File(other, "w") as data:
        data["depth"] = values
    with h5py.File(file, "a") as data:
        if how == "raw":
            data.create_dataset("depth", values.shape, "f8", external=[(other, 0, values.nbytes)])
        elif how == "link":
            data["depth"] = h5py.ExternalLink(other, "depth")
        else:
            layout = h5py.VirtualLayout(values.shape, "f8")
            layout[:] = h5py.VirtualSource(other, "depth", values.shape)
            data.create_virtual_dataset("depth", layout)
    with pytest.raises(InputError, match="'depth' is stored in another file"):
        inspected(file)
