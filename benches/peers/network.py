"""The network of 100 RUs of 4 antennas and 40 dropped users that `foghaul bench` also times."""

from pathlib import Path

import numpy as np

NAME = "100x4"
UNITS, ANTENNAS, USERS, SIDE_M = 100, 4, 40, 1000
SETTINGS = [
    f"network.radio_units={UNITS}",
    f"network.ru_antennas={ANTENNAS}",
    f"network.users={USERS}",
    "network.cu_antennas=16",
    "access.power_dbm=20",
    "fso.fixed_capacity_mbps=60",
    f"fronthaul.distance_m={np.linspace(650, 1150, UNITS).tolist()}",
]


def write_channels(path: Path, blocks: int, seed: int) -> None:
    """The layout of `foghaul bench`, with new positions in each block. A block does not depend on their count."""
    channels = np.empty((blocks, UNITS, ANTENNAS, USERS), np.complex64)
    for block in range(blocks):
        rng = np.random.default_rng([seed, block])
        units, users = (SIDE_M * rng.random((count, 2)) @ [1, 1j] for count in (UNITS, USERS))
        distance_m = np.hypot(abs(units[:, None] - users), 10)
        gain_db = -30.5 - 36.7 * np.log10(distance_m) + 4 * rng.standard_normal(distance_m.shape)
        fading = rng.standard_normal((UNITS, ANTENNAS, USERS, 2)) @ [1, 1j] / np.sqrt(2)
        channels[block] = 10 ** (gain_db[:, None] / 20) * fading
    np.savez(path, H=channels)
