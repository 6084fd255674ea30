"""Sets a heuristic beside the optimum, in a figure of the sum rate against the fronthaul's length."""

import numpy as np
from numpy.typing import ArrayLike

import foghaul


def strongest_four(batch: foghaul.Batch) -> ArrayLike:
    """Each RU sends the four strongest directions of its own channel, equally finely, on its optical link alone."""
    directions = np.linalg.svd(batch.G)[0][..., :4]
    fitted = foghaul.evaluate(batch, directions.conj().swapaxes(2, 3), fit=True)
    assert fitted.A is not None
    return fitted.A


study = {
    "blocks": 200,
    "schemes": ["hybrid", "fso-vq"],
    "fso": {"weather": "moderate-fog"},
    "sweep": {"fronthaul.distance_m": range(200, 1001, 100)},
}
results = foghaul.run(study, "results/heuristic", policies={"strongest four": strongest_four})
results.plot()["curves"].save("heuristic.png")
print(results)
