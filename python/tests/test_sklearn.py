import numpy as np
import pandas as pd
import pytest
import sensorpick as sp
from sensorpick.sklearn import SensorSelector
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import parametrize_with_checks


@parametrize_with_checks([SensorSelector(selector="greedy")])
def test_scikit_learns_conventions(estimator, check):
    check(estimator)


def test_it_is_used_as_pysensors_is(points, history):
    past, later = history[:60], history[60:]
    selector = SensorSelector(n_sensors=15, options={"existing": [40]}).fit(past, sites=points)
    sensors = selector.selected_sensors
    assert set(sensors) == {40, *sp.select(points, 15, history=past, existing=[40]).indices}
    assert list(selector.get_support(indices=True)) == list(sensors)
    assert np.array_equal(selector.transform(later), later[:, sensors])
    predicted = selector.predict(later[:, sensors])
    assert selector.score(later) == pytest.approx(-np.sqrt(np.mean((predicted - later) ** 2)))
    assert selector.score(later) > -0.1
    assert selector.predict(later[0, sensors]) == pytest.approx(predicted[0])
    selector.set_n_sensors(3)
    assert set(selector.selected_sensors) == {
        40,
        *sp.select(points, 3, history=past, existing=[40]).indices,
    }
    with pytest.raises(ValueError, match="`n_sensors`.*99"):
        SensorSelector(99).fit(past)


def test_more_sensors_win_a_grid_search(history):
    frame = pd.DataFrame(history).add_prefix("site")
    search = GridSearchCV(SensorSelector(), {"n_sensors": [2, 12]}, cv=2).fit(frame)
    assert len(search.best_estimator_.get_feature_names_out()) == 12
