"""Runs the foghaul binary on Table I or the large network, and reads back its blocks."""

import json
import subprocess
import tempfile
import time
import tomllib
from dataclasses import dataclass
from pathlib import Path

import network
import numpy as np
import pyarrow.parquet as pq
from problem import Blocks, Matrices, Reals

WEATHERS = {
    "haze": ["fso.attenuation_db_per_km=4.2", "fronthaul.distance_m=500"],
    "moderate-fog": ["fso.attenuation_db_per_km=42", "fronthaul.distance_m=700"],
    "heavy-fog": ["fso.attenuation_db_per_km=125", "fronthaul.distance_m=400"],
    network.NAME: network.SETTINGS,
}


class EngineError(Exception):
    """foghaul failed, or its answers do not bear comparing."""


@dataclass(frozen=True)
class Run:
    seconds: float
    device: str
    scenario: dict
    columns: dict[str, np.ndarray]

    @property
    def rates_mbps(self) -> Reals:
        return self.columns["sum_rate_mbps"]

    def matrices(self, name: str) -> Matrices:
        network, values = self.scenario["network"], self.columns[f"{name}_re"] + 1j * self.columns[f"{name}_im"]
        return values.reshape(len(values), network["radio_units"], network["ru_antennas"], -1)

    def blocks(self) -> Blocks:
        rf, nats_per_mbps = self.scenario["rf"], np.log(2) / self.scenario["network"]["sample_rate_mhz"]
        noise_dbm = rf["noise_density_dbm_per_mhz"] + rf["noise_figure_db"] + 10 * np.log10(rf["bandwidth_mhz"])
        channels = self.matrices("h") * 10 ** ((np.array(self.scenario["access"]["power_dbm"]) - noise_dbm) / 20)
        optical, radio = (self.columns[name] * nats_per_mbps for name in ("c_fso_mbps", "c_rf_mbps"))
        return Blocks(channels, optical, radio, rf["bandwidth_mhz"])


@dataclass(frozen=True)
class Engine:
    binary: Path
    weather: str
    seed: int
    threads: int

    def run(self, solver: str, blocks: int, *settings: str, save_matrices: bool = False) -> Run:
        """Times the whole process, from its start until the Parquet files and the summary are written."""
        command = [str(self.binary), "run", "paper", "--backend=cpu", f"--threads={self.threads}", "--out=out"]
        command += [f"--solver={solver}", f"--blocks={blocks}", f"--seed={self.seed}", "--format=json"]
        command += [f"--set={setting}" for setting in ('schemes=["hybrid"]', *WEATHERS[self.weather], *settings)]
        command += ["--save-matrices"] if save_matrices else []
        with tempfile.TemporaryDirectory() as scratch:
            if self.weather == network.NAME:
                network.write_channels(Path(scratch, "channels.npz"), blocks, self.seed)
                command += ["--channels=channels.npz"]
            began = time.perf_counter()
            done = subprocess.run(command, cwd=scratch, capture_output=True, text=True)
            seconds = time.perf_counter() - began
            if done.returncode:
                raise EngineError(f"foghaul exited with {done.returncode}: {done.stderr.strip()}")
            table = pq.read_table(Path(scratch, "out", "blocks")).sort_by("block")
            scenario = tomllib.loads(Path(scratch, "out", "scenario.toml").read_text())
        if table["sum_rate_mbps"].null_count:
            raise EngineError(f"{solver} failed on {table['sum_rate_mbps'].null_count} blocks in {self.weather}")
        columns = {name: table[name].to_numpy() for name in ("sum_rate_mbps", "alpha0", "iterations")}
        if save_matrices:
            for name in ("c_fso_mbps", "c_rf_mbps", "h_re", "h_im", "transform_re", "transform_im"):
                columns[name] = table[name].combine_chunks().flatten().to_numpy().reshape(blocks, -1)
        device = json.loads(done.stdout)["devices"][0]
        return Run(seconds, f"{device['adapter']} ({device['driver']})", scenario, columns)
