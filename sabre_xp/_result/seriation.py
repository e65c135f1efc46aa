"""The result of `sabre`."""

import warnings
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from .._backend import Array, Backend, to_host
from .._errors import InputError, SeriationWarning
from .._estimate import Estimate
from .._files import FilePath
from .._input import Axis, Labels, matched_matrix, matched_table, named, reordered
from .._options import FOR_HEAT_MAPS
from .._orders import inverse
from .html import as_html
from .linkage import column_linkage, matrix_linkage, row_linkage
from .placing import ByFeatures, BySimilarities, Placer, Places, place
from .saving import damaged, from_state, read_archive, state_of_old_pickle, to_state, write_archive
from .values import interpolate, pseudotime

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Seriation:
    """An order of n items. Arrays are 0-based, and of the input's array type and device.

    Attributes
    ----------
    order : array of int
        `order[k]` is the item in place k.
    rank : array of int
        `rank[i]` is the place of item i.
    position : array of float
        Real-valued place on the scale of `rank`, with ties kept. For "paper" it is pi-hat minus 1.
    labels : list or None
        The input's labels, first to last. `to_frame` puts them beside `rank` and `position`.
    method, backend : str
        What was used.
    sigma : float
        The noise level, as given or estimated.
    deltas : tuple of float or None
        The thresholds of "paper".
    kappa : float or None
        The constant in the threshold of its stage 3.
    reliable : bool
        False if the data do not support one linear order. A `SeriationWarning` said why.
    doubts : tuple of str
        The reasons: "noise", "unstable", "groups", "branches", "circle", "constant", "backwards"
        and "undecided".
    groups : array of int
        Each item's group or arm, numbered from 0 along the order.
    circular : bool
        Whether the order of the largest group closes into a ring.
    stability : float
        From 0 to 1: how well the order comes back when parts of the data count more or less.
    links : array of float
        From 0 to 1: `links[k]` is the support for the join of places k and k + 1.
    columns : Seriation or None
        For a table, the order of its features, by where along the rows each one peaks.
    treated_as : str or None
        For a table: "counts", "measurements", "coordinates" or "genotypes".
    """

    __module__ = "sabre_xp"  # what a pickle names

    order: Array
    rank: Array
    position: Array
    labels: list[Hashable] | None
    method: str
    backend: str
    sigma: float
    deltas: tuple[float, float, float, float] | None
    reliable: bool
    doubts: tuple[str, ...] = field(kw_only=True)
    groups: Array = field(kw_only=True)
    circular: bool = field(kw_only=True)
    stability: float = field(kw_only=True)
    links: Array = field(kw_only=True)
    columns: "Seriation | None" = field(kw_only=True)
    treated_as: str | None = field(kw_only=True, default=None)
    kappa: float | None = field(kw_only=True, default=None)
    _estimate: Estimate = field(kw_only=True)
    _placer: Placer | None = field(kw_only=True)
    _index_names: tuple[Hashable, ...] = field(kw_only=True, default=())

    def __repr__(self) -> str:
        return (
            f"Seriation(n={len(self._estimate.position)}, method={self.method!r}, "
            f"backend={self.backend!r}, sigma={self.sigma:.3g}, reliable={self.reliable})"
        )

    def _repr_html_(self) -> str:
        """Return the summary that a notebook shows."""
        items = self.labels or self._estimate.order.tolist()
        return as_html(self._estimate, items, self.doubts)

    def __getstate__(self) -> dict[str, Any]:
        return to_state(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "format_version" not in state:  # the first pickles hold the members themselves
            state = state_of_old_pickle(state)
        vars(self).update(vars(from_state(state, Seriation)))

    def to_frame(self) -> "pd.DataFrame":
        """Return a row for each item, by label and in input order, so that it joins to the input.

        Returns
        -------
        DataFrame
            Its columns are `rank`, `position`, the 95% interval from `low` to `high`, and `group`.

        Examples
        --------
        >>> import pandas as pd
        >>> from sabre_xp import sabre
        >>> km = pd.DataFrame([[0, 9, 4], [9, 0, 5], [4, 5, 0]], index=list("abc"))
        >>> sabre(km, kind="distance").to_frame()
           rank  position  low  high  group
        a     0       0.0    0     0      0
        b     2       2.0    2     2      0
        c     1       1.0    1     1      0
        """
        import pandas as pd

        values = self.rank, self.position, *self.interval(), self.groups
        names = "rank", "position", "low", "high", "group"
        return pd.DataFrame(dict(zip(names, map(to_host, values))), self._index)

    def reversed(self) -> "Seriation":
        """Return the same result the other way round, with its columns and new items' places.

        Returns
        -------
        Seriation

        Examples
        --------
        >>> from sabre_xp import sabre
        >>> sabre([[0, 9, 4], [9, 0, 5], [4, 5, 0]], kind="distance").reversed().order
        array([1, 2, 0])
        """
        home = Backend.of(self.rank)
        with home.active():
            members = ordered_members(self._estimate.reversed(), self._axis.labels, home)
        return replace(self, **members, columns=self.columns and self.columns.reversed())

    def interval(self, level: float = 0.95) -> tuple[Array, Array]:
        """Return the lowest and the highest place of each item, both included.

        Parameters
        ----------
        level : float
            About the probability that a range holds its item's true place, provided that the order
            is right on the whole.

        Returns
        -------
        low, high : arrays of int
            A range stays inside the item's group. In a circle it may pass the last place and go on
            from the first, and then the lowest is above the highest.

        Examples
        --------
        >>> from sabre_xp import models, sabre
        >>> problem = models.plant(models.linear(), 200, sigma=0.1)
        >>> low, high = sabre(problem.matrix, start=problem.truth.argmin()).interval(0.9)
        >>> held = (low <= problem.truth) & (problem.truth <= high)
        >>> bool(held.mean() > 0.85), bool((high - low).max() < 10)
        (True, True)
        """
        low, high = map(Backend.of(self.rank).put, self._estimate.interval(level))
        return low, high

    def place(self, new: Any, level: float = 0.95) -> Places:
        """Return where new items belong, in the old ones' places.

        Parameters
        ----------
        new : array, DataFrame or sparse matrix
            A row for each new item: its features if a table was ordered, and otherwise its entries
            with the old items, in their input order. Labelled columns are matched by label. Of
            counts, a type that is left out counts as 0 and an unseen one is ignored. Both warn.
        level : float
            As for `interval`.

        Returns
        -------
        position, low, high : arrays
            A named tuple. An item that fits nowhere gets the whole order as its interval.

        Examples
        --------
        >>> import numpy as np
        >>> from sabre_xp import sabre
        >>> x = np.array([0.0, 3.0, 1.0, 4.0, 2.0])
        >>> sabre(abs(x[:, None] - x), kind="distance").place([abs(2.4 - x)]).position
        array([2.5])
        """
        if self._placer is None:
            raise InputError("Only rows can be placed. To place features, order the transpose.")
        if self.method in FOR_HEAT_MAPS:
            raise InputError(
                f'method="{self.method}" fits no model by which to place new items. Order them '
                "with the old ones, or leave the method out."
            )
        return place(self._placer, self._estimate, new, level)

    def interpolate(
        self, known: "Mapping[Any, Any] | pd.Series", level: float = 0.95
    ) -> "pd.DataFrame":
        """Return a value for each item with its interval, from a few that are known.

        Parameters
        ----------
        known : mapping or Series
            From items to numbers, dates or durations, such as the ages of some graves. The values
            must rise or fall along the order, and the known ones settle which.
        level : float
            About the probability that an interval holds the true value. It covers both the item's
            uncertain place and the uncertain curve between the known items.

        Returns
        -------
        DataFrame
            The columns `value`, `low` and `high`, indexed as `to_frame` is. A known item keeps its
            value. A group with fewer than two known items gets NaN.

        Warns
        -----
        SeriationWarning
            If some items get no value, or the order contradicts some known values.

        Examples
        --------
        >>> import numpy as np
        >>> from sabre_xp import sabre
        >>> x = np.array([0.0, 3.0, 1.0, 4.0, 2.0])
        >>> result = sabre(abs(x[:, None] - x), kind="distance")
        >>> result.interpolate({0: 1800, 3: 1900}).value.round().tolist()
        [1800.0, 1875.0, 1825.0, 1900.0, 1850.0]
        """
        import pandas as pd

        columns = interpolate(self._estimate, self._axis.labels, known, level)
        return pd.DataFrame(columns, self._index)

    def pseudotime(self) -> Array:
        """Return for each item its distance from the start, along the line or the arms.

        It counts places, so it runs evenly through the items. It suits one fork or none: with
        several, use diffusion pseudotime.

        Returns
        -------
        array of float
            From 0 at the nearest item of `start` to 1 at the farthest tip. A circle runs once round
            from its cut. A group that has no start gets NaN, and so does an item that nothing
            places. With no `start`, or once reversed, each group begins at 0 at its first end.

        Warns
        -----
        SeriationWarning
            If the items lie on arms, and the method was not one that follows those.

        Examples
        --------
        >>> import numpy as np
        >>> from sabre_xp import sabre
        >>> x = np.array([0.0, 3.0, 1.0, 4.0, 2.0])
        >>> sabre(abs(x[:, None] - x), kind="distance", start=3).pseudotime()
        array([1.  , 0.25, 0.75, 0.  , 0.5 ])
        """
        if self._estimate.branched and self.method in ("paper", *FOR_HEAT_MAPS):
            warnings.warn(
                f'The items lie on arms that meet, and method="{self.method}" runs through them in '
                "turn, so this is no time from the start. Leave the method out.",
                SeriationWarning,
                stacklevel=2,
            )
        home = Backend.of(self.rank)
        return home.put(pseudotime(self._estimate).astype(home.widest_float))

    def reorder(self, M: Any, *, columns: bool = True) -> Any:
        """Return a copy of `M` in order.

        Parameters
        ----------
        M : any container that `sabre` takes
            The matrix or table, whose two axes are reordered. It may also be a vector, a Series or
            a table that has the items on one axis, or a stack of images with the items on its
            first. Labelled input is matched by label, unless it has none of this result's labels.
        columns : bool
            If False, a table's features stay as they are, as the times of a recording should.

        Returns
        -------
        The same type as `M`.

        Examples
        --------
        >>> from sabre_xp import models, sabre
        >>> problem = models.plant(models.linear(), 5, sigma=0)
        >>> sabre(problem.matrix, start=problem.truth.argmin()).reorder(problem.truth)
        array([0, 1, 2, 3, 4])
        """
        self._require_a_table_unless(columns)
        features = replace(self.columns._axis, stays=not columns) if self.columns else None
        return reordered(M, self._axis, features)

    def linkage(self, A: Any) -> "np.ndarray":
        """Return a SciPy linkage whose leaves stand in `order`, for `dendrogram` or `clustermap`.

        For `method="clusters"` it is the tree of average linkage that gave the order. For any other
        method only neighbours merge, by their mean distance, and heights never fall.

        Parameters
        ----------
        A : any container that `sabre` takes
            The matrix or table that was ordered, also for `columns.linkage`.

        Returns
        -------
        (n - 1, 4) array of NumPy
            Distances stay as they are. A similarity is first taken from the largest one that is not
            huge, which makes 1 - r of a correlation.

        Examples
        --------
        >>> from sabre_xp import sabre
        >>> km = [[0, 9, 4], [9, 0, 5], [4, 5, 0]]
        >>> sabre(km, kind="distance").linkage(km)
        array([[0., 2., 4., 2.],
               [3., 1., 7., 3.]])
        """
        tree = self._estimate.tree
        if isinstance(self._placer, BySimilarities):
            return matrix_linkage(A, self._axis, self._placer.kind, tree)
        if self._placer is None or self.columns is None:
            return column_linkage(A, self._axis, tree)
        return row_linkage(A, self._axis, self.columns._axis, self._placer.locator, tree)

    def plot(
        self, A: Any, *, ax: "Axes | None" = None, cmap: Any = None, columns: bool = True
    ) -> "Figure":
        """Draw `A` before and after, with groups, links and intervals.

        Parameters
        ----------
        A : any container that `sabre` takes
            The matrix or table that was ordered.
        ax : Matplotlib axes, optional
            If given, only the ordered matrix or table is drawn, into it.
        cmap : colour map or its name, optional
            By default, correlations get one that diverges from 0.
        columns : bool
            If False, a table's features stay as they are.

        Returns
        -------
        Matplotlib figure

        Examples
        --------
        >>> from matplotlib.figure import Figure
        >>> from sabre_xp import models, sabre
        >>> A, ax = models.plant(models.band(), 100).matrix, Figure().subplots()
        >>> sabre(A).plot(A, ax=ax, cmap="magma") is ax.figure
        True
        """
        from .plot import draw, matrix_picture, table_picture

        self._require_a_table_unless(columns)
        if self.columns is not None and isinstance(self._placer, ByFeatures):
            table, orders = matched_table(A, self._axis, self.columns._axis)
            normaliser = self._placer.locator.normaliser
            picture = table_picture(table, normaliser, orders, self.columns._estimate)
            picture = picture if columns else picture.with_columns_as_given()
        else:
            picture = matrix_picture(*matched_matrix(A, self._axis))
        return draw(picture, self._estimate, ax, cmap, marks_links=self.method not in FOR_HEAT_MAPS)

    def save(self, path: FilePath) -> None:
        """Write an .npz file of plain arrays, for `load` to read.

        Parameters
        ----------
        path : str or path
            The exact name. The file appears whole or not at all. It holds the fitted model, so
            `place` still works.

        Examples
        --------
        >>> import tempfile
        >>> from sabre_xp import load, sabre
        >>> result = sabre([[0, 9, 4], [9, 0, 5], [4, 5, 0]], kind="distance")
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     result.save(f"{folder}/order.npz")
        ...     load(f"{folder}/order.npz").order
        array([0, 2, 1])
        """
        write_archive(path, to_state(self))

    def _require_a_table_unless(self, columns: bool) -> None:
        """Raise if the columns are to stay as they are, though they are the items too."""
        if not columns and self.columns is None:
            raise InputError(
                "columns=False keeps the features of a table in place, but this result has none. "
                'Leave it out, or order the table with kind="table".'
            )

    @property
    def _index(self) -> "pd.Index":
        """Return the labels in input order, under the names that the input's index had."""
        import pandas as pd

        labels = self._axis.labels
        index = pd.Index(labels) if labels else pd.RangeIndex(len(self._estimate.position))
        has_names = len(self._index_names) == index.nlevels
        return index.set_names(list(self._index_names)) if has_names else index

    @property
    def _axis(self) -> Axis:
        """Return the order, with the labels in input order."""
        order = self._estimate.order
        return Axis(order, self.labels and named(self.labels, inverse(order)))


def ordered_members(estimate: Estimate, labels: Labels, home: Backend) -> dict[str, Any]:
    """Return the members of a `Seriation` that depend on the order, with `labels` as input."""
    order = estimate.order
    return {
        "order": home.put(order.copy()),
        "rank": home.put(inverse(order)),
        "position": home.put(estimate.position.astype(home.widest_float)),
        "labels": labels and named(labels, order),
        "groups": home.put(estimate.groups),
        "links": home.put(estimate.links.astype(home.widest_float)),
        "_estimate": estimate,
    }


def load(path: FilePath) -> Seriation:
    """Return the result that `Seriation.save` wrote, with NumPy's arrays. Loading runs no code.

    Parameters
    ----------
    path : str or path

    Returns
    -------
    Seriation

    Raises
    ------
    InputError
        If the file is damaged, of another kind, or from a newer version of the format.

    Examples
    --------
    >>> import tempfile
    >>> from sabre_xp import sabre
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     sabre([[0, 9, 4], [9, 0, 5], [4, 5, 0]], kind="distance").save(f"{folder}/towns.npz")
    ...     load(f"{folder}/towns.npz").place([7, 2, 3]).position
    array([1.5])
    """
    state = read_archive(path)
    try:
        return from_state(state, Seriation)
    except (LookupError, TypeError, ValueError, OverflowError, MemoryError) as error:
        raise damaged(path, error) from error
