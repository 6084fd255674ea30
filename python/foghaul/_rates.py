"""The results of `solve` and `evaluate`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

_STATUSES = np.array(["converged", "iteration-limit", "failed"])


@dataclass(frozen=True, repr=False, eq=False)
class Rates:
    """Each block's results. A field that does not apply is `None`, and a block that failed has NaN.

    Attributes:
        A: The quantisers, (blocks, M, rows, N). Only Aᴴ·A is unique.
        status: "converged", "iteration-limit" or "failed".
        alpha0: The users' share of RF time.
        alpha: Each RU's share of RF time, (blocks, M).
        fronthaul_bits: Each RU's load I_m in bits per sample, (blocks, M).
        access_bits: The access bits f per sample, or the objective's bits.
        sum_rate_mbps: The sum rate. Under an objective it is that of its receiver.
        objective_mbps: The objective, if the batch has one.
        user_rate_sic_mbps: Each user's rate under successive cancellation, (blocks, K).
        user_rate_mmse_mbps: Each user's rate under linear MMSE detection, (blocks, K).
        multipliers: From a search, the access bits that one more fronthaul bit would bring at each RU, (blocks, M).
        access_gradient: The gradient of `access_bits` by A, as ∂/∂Re + j·∂/∂Im, in the shape of A.
        fronthaul_gradient: Likewise, that of each I_m by its own A_m.
    """

    A: NDArray[Any] | None
    status: NDArray[np.str_]
    alpha0: NDArray[np.float64]
    alpha: NDArray[np.float64]
    fronthaul_bits: NDArray[np.float64] | None
    access_bits: NDArray[np.float64]
    sum_rate_mbps: NDArray[np.float64]
    objective_mbps: NDArray[np.float64] | None
    user_rate_sic_mbps: NDArray[np.float64] | None
    user_rate_mmse_mbps: NDArray[np.float64] | None
    multipliers: NDArray[np.float64] | None
    access_gradient: NDArray[np.complex128] | None
    fronthaul_gradient: NDArray[np.complex128] | None

    def __repr__(self) -> str:
        return f"<Rates: {len(self.status)} blocks, with a mean sum rate of {self.sum_rate_mbps.mean():.6g} Mbps>"


def from_fields(fields: Mapping[str, Any], shape: tuple[int, ...], given: NDArray[Any] | None = None) -> Rates:
    """`given` are the quantisers, unless the engine returned others."""
    blocks, units, antennas, _ = shape

    def shaped(name: str, *shape: int) -> Any:
        return fields[name].reshape(blocks, *shape) if fields[name].size else None

    return Rates(
        A=shaped("a", units, -1, antennas) if fields["a"].size else given,
        status=_STATUSES[fields["status"]],
        **{name: shaped(name) for name in ("alpha0", "access_bits", "sum_rate_mbps", "objective_mbps")},
        **{name: shaped(name, units) for name in ("alpha", "fronthaul_bits", "multipliers")},
        **{name: shaped(name, -1) for name in ("user_rate_sic_mbps", "user_rate_mmse_mbps")},
        **{name: shaped(name, units, -1, antennas) for name in ("access_gradient", "fronthaul_gradient")},
    )
