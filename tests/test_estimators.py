"""`Seriator`, as scikit-learn uses it."""

import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks as checks

from sabre_xp import models
from sabre_xp.estimators import Seriator


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sabre_xp.SeriationWarning", "ignore:X .* feature names")
def test_the_transformer_passes_scikit_learns_checks():
    checks.check_estimator(Seriator(), on_skip=None)
    for check in (
        checks.check_set_output_transform_pandas,
        checks.check_transformer_get_feature_names_out_pandas,
        checks.check_dataframe_column_names_consistency,
    ):
        check("Seriator", Seriator())


def test_a_pipeline_gives_a_frame_of_positions():
    names = [f"g{at}" for at in range(30)]
    problem = models.plant_table(30, 12, noise="poisson", intensity=20)
    table = pd.DataFrame(problem.table, names).add_prefix("t")
    pipeline = make_pipeline(Seriator(start=names[problem.truth.argmax()]))
    found = pipeline.set_output(transform="pandas").fit_transform(table)
    assert (found.columns.tolist(), found.index.tolist()) == (["position"], names)
    assert np.corrcoef(found.position, problem.truth)[0, 1] < -0.97
