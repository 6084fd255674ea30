"""Monte Carlo studies of C-RAN uplinks with hybrid RF/FSO fronthaul.

`run` simulates a study into Parquet files. `draw`, `solve` and `evaluate` work on arrays in memory, to set your
own scheme beside the optimum. `foghaul.cluster` spreads a study over Ray.
"""

from ._batch import Batch
from ._errors import FoghaulError, InputError, Interrupted, RunError
from ._figures import Figure, Figures
from ._library import draw, evaluate, solve
from ._rates import Rates
from ._results import Results
from ._run import run
from ._study import Options

__all__ = [
    "Batch",
    "Figure",
    "Figures",
    "FoghaulError",
    "InputError",
    "Interrupted",
    "Options",
    "Rates",
    "Results",
    "RunError",
    "draw",
    "evaluate",
    "run",
    "solve",
]
