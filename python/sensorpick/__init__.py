"""Sensor placement for Gaussian processes: given n candidate sites and k sensors, where do they go?

`select` chooses the sites, `fit` finds a model for it in measurements, and `Design.predict` maps
the field once the sensors have been read. `run` runs a pipeline.
"""

from ._core import VERSION as __version__
from ._design import Design
from ._errors import Error, InputError, SensorpickWarning
from ._fit import Model, fit
from ._kernels import Kernel, Matern, SquaredExponential
from ._run import run
from ._select import select

__all__ = [
    "Design",
    "Error",
    "InputError",
    "Kernel",
    "Matern",
    "Model",
    "SensorpickWarning",
    "SquaredExponential",
    "__version__",
    "fit",
    "run",
    "select",
]
