"""netCDF and CSV files. Each is written whole: appending to HDF5 can lose a file in a crash."""

import io
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .atomic import PathLike, replacing

if TYPE_CHECKING:
    import xarray as xr

SNAPSHOTS = "step-*.nc"


def write_dataset(path: PathLike, dataset: "xr.Dataset") -> None:
    content = as_netcdf(dataset)
    with replacing(path) as file:
        file.write(content)


def as_netcdf(dataset: "xr.Dataset") -> memoryview:
    """Built in memory, as HDF5 does not survive a full disk in good order. It takes no lock:
    beside a Dask client, xarray's would be one on the cluster."""
    from xarray.backends import H5NetCDFStore

    content, dataset = io.BytesIO(), dataset.copy()
    for variable in dataset.variables.values():
        if variable.dtype.kind == "M":  # by default, dates before 1582 would need another library
            variable.encoding = {"calendar": "proleptic_gregorian"}
    open_store: Any = H5NetCDFStore.open
    with open_store(content, "w", lock=False) as store:
        dataset.dump_to_store(store)
    return content.getbuffer()


def write_table(path: PathLike, frame: Any) -> None:
    """Write a DataFrame, without its index. A spreadsheet would run text that starts like a
    formula, so that gets an apostrophe in front."""

    def as_text(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell

    texts = {name: cells.map(as_text) for name, cells in frame.items() if cells.dtype.kind == "O"}
    with replacing(path) as file:
        frame.assign(**texts).rename(columns=as_text).to_csv(file, index=False, encoding="utf-8")


def read_dataset(path: PathLike, names: list[str] | None = None) -> "xr.Dataset":
    import xarray as xr

    with open(path, "rb") as file:
        try:
            # No result has dates that are read here, and xarray refuses those of far centuries.
            with xr.open_dataset(file, engine="h5netcdf", decode_times=False) as dataset:
                return (dataset if names is None else dataset[names]).load()
        except (OSError, ValueError, KeyError, RuntimeError):
            raise ValueError(f"{path} is damaged, or is not a netCDF file") from None


def snapshot_path(folder: Path, step: int) -> Path:
    return folder / SNAPSHOTS.replace("*", f"{step:09d}")


def last_snapshot(folder: Path) -> tuple[int, dict[str, Any]] | None:
    """Return the latest step in a folder, and that file's attributes."""
    digits = (path.stem.removeprefix("step-") for path in folder.glob(SNAPSHOTS))
    step = max((int(number) for number in digits if number.isdecimal()), default=None)
    if step is None:
        return None
    return step, read_dataset(snapshot_path(folder, step), []).attrs
