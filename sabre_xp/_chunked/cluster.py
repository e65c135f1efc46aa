"""Dask arrays. Each chunk is worked on where it is, on whatever scheduler is current."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from array_api_compat import is_cupy_array

from .._backend import Array, Backend, spans, to_host
from .._progress import advance, steps
from .base import Chunked, R, Tile, Work, joined, worked_on

FAN_IN = 8  # results that one task joins, and so that a worker has to hold at once


class DaskChunks(Chunked):
    """A two-dimensional Dask array. Each of its chunks is a tile."""

    def __init__(self, array: Any) -> None:
        down, across = (np.cumsum((0, *sizes)) for sizes in array.chunks)
        super().__init__((down, across), array._meta)
        self._array = array

    def map(
        self,
        work: Work[R],
        combine: Callable[[list[R]], R],
        groups: list[list[Tile]],
        backend: Backend,
    ) -> Iterator[R]:
        from dask import delayed

        tiles = {(tile[0].number, tile[1].number): tile for group in groups for tile in group}
        # One node holds the arrays inside `work`, so the graph does not repeat them.
        shared = delayed(partial(_on_tile, work, tiles), traverse=False)
        # As an operation on blocks, the work joins the task that makes its chunk. So no chunk is
        # kept or sent, and those whose results nobody asks for are never made.
        results = self._array.map_blocks(_on_chunk, shared, meta=np.empty((0, 0))).to_delayed()
        tasks = []
        for group in groups:
            parts = [results[down.number, across.number] for down, across in group]
            while len(parts) > 1:
                parts = [delayed(combine)(parts[some]) for some in spans(len(parts), FAN_IN)]
            tasks += parts
        return _computed(tasks)

    def in_bands(self, rows_at_least: int) -> "DaskChunks":
        import dask.array as da

        if self._array.numblocks[1] == 1:
            return self
        # Dask's `rechunk` would join the chunks on the current GPU, which may not be theirs.
        side_by_side = partial(joined, axis=1)
        options = {"new_axes": {"k": self.shape[1]}, "meta": self.reference}
        return DaskChunks(da.blockwise(side_by_side, "ik", self._array, "ij", **options))

    def transposed(self) -> "DaskChunks":
        return DaskChunks(self._array.T)

    def mirrored(self) -> "DaskChunks":
        import dask.array as da

        array = self._on_host()
        return DaskChunks(da.where(da.isnan(array), array.T, array))

    def converted(self, convert: Callable[[Array], Array]) -> "DaskChunks":
        return DaskChunks(self._array.map_blocks(convert, meta=convert(self.reference)))

    def with_columns(self, keys: np.ndarray) -> "DaskChunks":
        return DaskChunks(self._on_host()[:, keys])

    def _on_host(self) -> Any:
        """Return the array with NumPy's chunks, as Dask's own operations ignore a chunk's GPU."""
        return self.converted(to_host)._array if is_cupy_array(self.reference) else self._array


def _on_chunk(chunk: Any, on_tile: Callable[[Any, Any], R], block_id: Any = None) -> R:
    """Return the result for one chunk. Dask passes its row and column in the grid as `block_id`."""
    return on_tile(chunk, block_id)


def _on_tile(work: Work[R], tiles: dict[Any, Tile], chunk: Any, block_id: Any) -> R:
    """Return the result of the work on the tile that has this place in the grid."""
    return worked_on(work, chunk, tiles[tuple(block_id)])


def _computed(tasks: list[Any]) -> Iterator[Any]:
    """Yield the values of delayed tasks. All are submitted at once, so no worker has to wait."""
    import dask
    from dask.callbacks import Callback

    # The scheduler of a cluster is a method of its client.
    client: Any = getattr(dask.base.get_scheduler(collections=tasks), "__self__", None)
    # Inside a task, only `compute` gives up the worker's thread while it waits.
    if not hasattr(client, "gather") or _is_in_a_task():
        with Callback(posttask=_report):
            values = dask.compute(*tasks)
        yield from values
        return
    futures = client.compute(tasks)
    try:
        for future in steps(futures, len(futures)):
            yield future.result()
            future.release()
    except BaseException:  # such as Ctrl-C, after which the workers would go on
        client.cancel(futures)
        raise


def _is_in_a_task() -> bool:
    """Return whether this thread runs a task of a cluster's worker."""
    from distributed import get_worker

    try:
        get_worker()
    except ValueError:
        return False
    return True


def _report(key: Any, result: Any, graph: Any, state: dict[str, Any], worker: Any) -> None:
    """Report the progress of a local scheduler, which has just finished a task."""
    done = len(state["finished"])
    advance(done, done + sum(len(state[name]) for name in ("ready", "waiting", "running")))
