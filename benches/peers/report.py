"""Sets the contenders' timings and rates side by side."""

from typing import Any

import numpy as np
from contenders import Timing

# The accuracy that joint and JAX are both held to: the mean and the worst gap.
MEAN_GAP_PERCENT, WORST_GAP_PERCENT = 0.15, 1.0
# The foghaul solver that each peer is set against.
RIVALS = {"scipy": "joint", "jax": "joint", "cvxpy": "gss-aco"}


def compare(timings: dict[str, Timing]) -> dict[str, Any]:
    """One weather's figures. A block's gap is to the best rate that any contender reached on it."""
    solved = [timing.rates_mbps for timing in timings.values() if len(timing.rates_mbps)]
    common, best = min(map(len, solved)), np.zeros(max(map(len, solved)))
    for rates in solved:
        best[: len(rates)] = np.maximum(best[: len(rates)], rates)
    rows = {}
    for name, timing in timings.items():
        rates = timing.rates_mbps
        row = {"seconds_per_block": timing.seconds_per_block, "extrapolated": not len(rates), **timing.details}
        if len(rates):
            gaps = 100 * (1 - rates / best[: len(rates)])
            row |= {"blocks_timed": timing.blocks, "blocks_compared": len(rates), "mean_mbps": rates[:common].mean()}
            row |= {"mean_gap_percent": gaps.mean(), "worst_gap_percent": gaps.max()}
            row["blocks_past_worst_gap"] = int((gaps > WORST_GAP_PERCENT).sum())
            row["accurate"] = bool(gaps.mean() <= MEAN_GAP_PERCENT and gaps.max() <= WORST_GAP_PERCENT)
        if RIVALS.get(name) in timings:
            row["foghaul_speedup"] = timing.seconds_per_block / timings[RIVALS[name]].seconds_per_block
        rows[name] = row
    return {"common_blocks": common, "contenders": rows}


def figure(value: float) -> str:
    """Three significant digits, without an exponent."""
    return f"{float(f'{value:.3g}'):,.10g}"


def table(weather: str, comparison: dict[str, Any]) -> str:
    lines = [["", "blocks", "ms/block", "Mbps", "mean gap", "worst gap", "foghaul's speed"]]
    notes = [f"Mbps is the mean of the first {comparison['common_blocks']} blocks, which all solved."]
    for name, row in comparison["contenders"].items():
        milliseconds = figure(1e3 * row["seconds_per_block"])
        speed = f"{RIVALS[name]} {figure(row['foghaul_speedup'])}×" if "foghaul_speedup" in row else ""
        if row["extrapolated"]:
            lines.append([name, "extrapolated", milliseconds, "", "", "", speed])
            notes.append(
                f"{name} assumes {row['assumed_steps_per_block']:,.0f} steps a block at {row['seconds_per_step']:.2f} s"
                f" ({row['clarabel_seconds_per_step']:.2f} s in Clarabel). Its {row['steps_timed']} timed steps match"
                f" foghaul's to {row['worst_step_mismatch_percent']:.4f}%."
            )
            continue
        gaps = [f"{row[key]:.3f}%" for key in ("mean_gap_percent", "worst_gap_percent")]
        lines.append([name, f"{row['blocks_timed']:,}", milliseconds, f"{row['mean_mbps']:.1f}", *gaps, speed])
        if row.get("compile_seconds", 0) >= 0.5:
            notes.append(f"{name} also compiled for {row['compile_seconds']:.0f} s, which is not counted.")
        if not row["accurate"]:
            notes.append(
                f"{name} misses the default accuracy (mean gap {MEAN_GAP_PERCENT}%, worst {WORST_GAP_PERCENT:g}%),"
                f" with {row['blocks_past_worst_gap']} of {row['blocks_compared']:,} past {WORST_GAP_PERCENT:g}%."
            )
    lines[0][0] = weather
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    text = ["  ".join([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])]).rstrip() for line in lines]
    return "\n".join([*text, *(f"  {note}" for note in notes)])
