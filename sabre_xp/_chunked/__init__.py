"""Arrays that are not in memory, and are read tile by tile. A tile is one or more whole chunks.

`base` has the interface, which `store` gives to Zarr, HDF5 and their like, and `cluster` to Dask.
"""

from .base import Chunked, with_columns
from .cluster import DaskChunks
from .store import Store, require_codec

__all__ = ["Chunked", "DaskChunks", "Store", "require_codec", "with_columns"]
