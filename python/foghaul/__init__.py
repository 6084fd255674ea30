"""Monte Carlo studies of C-RAN uplinks with hybrid RF/FSO fronthaul.

The package drives the `foghaul` binary and reads its results. `foghaul.cluster` spreads a study over Ray.
"""

from ._errors import FoghaulError, InputError, Interrupted, RunError
from ._figures import Figure, Figures
from ._results import Results
from ._run import run
from ._study import Options

__all__ = ["Figure", "Figures", "FoghaulError", "InputError", "Interrupted", "Options", "Results", "RunError", "run"]
