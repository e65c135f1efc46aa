"""Seriation as a step of a scikit-learn pipeline."""

from collections.abc import Hashable, Sequence
from importlib.util import find_spec
from typing import Any, Self

import numpy as np

from ._api.results import with_index_names
from ._api.sabre import sabre
from ._backend import Array, Backend, is_array, namespace, plain, to_host
from ._input import Labelled, index_names, is_dataframe, is_lazy, matched, unwrap_table
from ._kernels import take
from ._table import Cells

if find_spec("sklearn") is None:
    raise ImportError("Seriator needs scikit-learn. Install it with `pip install scikit-learn`.")

from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

__all__ = ["Seriator"]

_ODD = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio, whose bits have no pattern


class Seriator(TransformerMixin, BaseEstimator):
    """Order the rows of a table, and transform any row to its position in that order.

    Parameters
    ----------
    treat_as, metric, shape, start, before, backend, seed
        As for `sabre`. The items of `start` and `before` are rows of the table that is passed to
        `fit`: their labels if it is a DataFrame, and else their indices.

    Attributes
    ----------
    result_ : Seriation
        The order of the rows that were passed to `fit`.

    Examples
    --------
    >>> from sabre_xp import models
    >>> X = models.plant_table(200, 30).table
    >>> seriator = Seriator().fit(X[:150])
    >>> seriator.transform(X[150:]).shape
    (50, 1)
    """

    _fitted_keys = np.empty(0, np.uint64)  # for a Seriator that an earlier release pickled

    def __init__(
        self,
        *,
        treat_as: str = "auto",
        metric: str | None = None,
        shape: str = "auto",
        start: Any = None,
        before: Sequence[Sequence[Hashable]] | None = None,
        backend: str | None = None,
        seed: int = 0,
    ) -> None:
        self.treat_as = treat_as
        self.metric = metric
        self.shape = shape
        self.start = start
        self.before = before
        self.backend = backend
        self.seed = seed

    def fit(self, X: Any, y: Any = None) -> Self:
        """Order the rows of `X`.

        Parameters
        ----------
        X : (items, features) array, frame or sparse matrix
            NaN marks a missing cell.
        y : ignored

        Returns
        -------
        Seriator
            This one, with its `result_`.
        """
        cells = self._checked(X, reset=True)
        table = Labelled(cells, X.index.tolist(), X.columns.tolist()) if is_dataframe(X) else cells
        result = sabre(table, kind="table", **self.get_params())
        self.result_ = with_index_names(result, *index_names(X, "table"))
        self._fitted_keys = _row_keys(cells)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Array:
        """Order the rows of `X`, and return one column with each row's position in that order.

        Parameters
        ----------
        X : (items, features) array, frame or sparse matrix
            NaN marks a missing cell.
        y : ignored

        Returns
        -------
        (items, 1) array
        """
        position = self.fit(X).result_.position
        with Backend.of(position).active():
            return namespace(position).asarray(position[:, None], copy=True)

    def transform(self, X: Any) -> Array:
        """Return one column: each row's position, from 0 to about the number of fitted rows.

        A row with the same cells as a fitted one keeps that row's position, and any other is
        placed. Numbered columns of a DataFrame are matched by label. Columns whose names are text
        must stand in the fitted order, as scikit-learn demands.

        Parameters
        ----------
        X : (items, features) array, frame or sparse matrix
            NaN marks a missing cell.

        Returns
        -------
        (items, 1) array
        """
        check_is_fitted(self)
        cells = self._checked(X, reset=False)
        features = self.result_.columns._axis.labels if self.result_.columns else None
        columns = matched(X.columns.tolist(), features, "column") if is_dataframe(X) else None
        if columns is not None:
            cells = take(cells, columns, axis=1)
        placed = self.result_.place(cells).position
        position = to_host(placed).copy()
        keys = _row_keys(cells)
        distinct, firsts = np.unique(self._fitted_keys, return_index=True)
        is_fitted = np.isin(keys, distinct)
        rows = firsts[np.searchsorted(distinct, keys[is_fitted])]
        position[is_fitted] = to_host(self.result_.position)[rows]
        return Backend.of(placed).put(position[:, None])

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the name of the one column, which is "position".

        Parameters
        ----------
        input_features : list of str, optional
            They are only checked against the fitted names.

        Returns
        -------
        array of one str
        """
        OneToOneFeatureMixin.get_feature_names_out(self, input_features)  # for its checks
        return np.array(["position"], dtype=object)

    def _checked(self, X: Any, reset: bool) -> Any:
        """Return `X` after scikit-learn's checks. `reset` notes its features anew.

        An array that is on a device or in a store stays there, and `sabre` checks its cells.
        """
        X = plain(X) if np.ma.isMaskedArray(X) else X  # its checks would drop the mask
        stays = not isinstance(X, np.ndarray) and (is_array(X) or is_lazy(X)) and len(X.shape) == 2
        options = {"accept_sparse": "csr", "ensure_all_finite": "allow-nan"}
        return validate_data(self, X, reset=reset, skip_check_array=stays, **options)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.allow_nan = True
        return tags


def _row_keys(X: Any) -> np.ndarray:
    """Return a hash of each row, which is the same however the table is stored."""
    table = unwrap_table(X, None).table
    factors = np.random.default_rng(0).integers(2**63, size=table.width, dtype=np.uint64) * 2 + 1

    def scrambled(values: np.ndarray) -> np.ndarray:
        bits = (values.astype(float) + 0.0).view(np.uint64)  # adding 0 makes -0 the same as 0
        # Whole numbers differ only in their high bits, which a product would never carry down.
        bits = (bits ^ (bits >> 32)) * _ODD
        return bits ^ (bits >> 32)

    def hashes(cells: Cells, _: slice) -> np.ndarray:
        cells = cells.on_host()
        keys = cells.each(scrambled).values @ factors
        if cells.missing is None:
            return keys
        return keys + cells.missing.astype(np.uint64) @ factors

    with table.backend.active():
        return np.concatenate(table.map(hashes))
