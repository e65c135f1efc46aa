import numpy as np
import pandas as pd
from matplotlib.colors import AsinhNorm
from scipy import sparse

from sabre_xp import models, sabre

from .support.cases import noise, quietly


def images(figure):
    return [axes.images[0] for axes in figure.axes[:2]]


def test_small_matrices_show_their_entries_and_labels():
    names = list("abcdefgh")
    frame = pd.DataFrame(models.plant(models.linear(), 8, sigma=0).matrix, names, names)
    result = sabre(frame)
    figure = result.plot(frame)
    before, after = (image.get_array().filled(1) for image in images(figure))
    np.testing.assert_array_equal(before, frame)
    np.testing.assert_array_equal(after, result.reorder(frame))
    assert [label.get_text() for label in figure.axes[1].get_yticklabels()] == result.labels


def test_counts_with_a_huge_range_get_a_logarithmic_scale():
    A = models.plant(models.band(0.03), 200, noise="poisson", intensity=1e5).matrix
    assert isinstance(images(sabre(A).plot(A))[1].norm, AsinhNorm)


def test_large_matrices_are_averaged():
    A = sparse.csr_array(models.plant(models.band(), 1300, noise="bernoulli").matrix)
    before, after = (image.get_array() for image in images(sabre(A, method="landmark").plot(A)))
    assert after.shape == (600, 600)
    assert np.diagonal(after, 1).mean() > 5 * np.diagonal(before, 1).mean()


def test_groups_are_framed_and_low_links_are_crossed():
    along = np.arange(200) + 25.0 * (np.arange(200) >= 120)
    joined = np.exp(-np.abs(along[:, None] - along) / 40) + 0.01 * noise(200)
    A = sparse.block_diag([joined.clip(0), models.signal(models.band(0.2), 30)]).toarray()
    ordered = quietly(A).plot(A).axes[1]
    assert [frame.get_width() for frame in ordered.patches] == [200, 30]
    assert ordered.lines[0].get_xdata().tolist() == [119.5]
