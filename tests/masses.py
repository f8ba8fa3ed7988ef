"""Prints the PCAC and pion masses of some output directories as JSON, by numpy and h5py alone.

Usage: masses.py FIRST LAST BIN DIR...
It shares no code with klover, and reads only the documented attributes and datasets.
"""

import json
import re
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np

Array = Any


def propagators(directories: list[str]) -> Iterator[h5py.Group]:
    for directory in directories:
        for path in Path(directory).rglob("*.h5"):
            with h5py.File(path) as file:
                yield from (
                    g
                    for g in file.values()
                    if g.attrs.get("measurement") == "propagator"
                )


def tightest(
    directories: list[str],
) -> dict[tuple, dict[int, dict[tuple, tuple[float, Array]]]]:
    """By operator and mass, configuration number and source: the residual and the two correlators."""
    found: dict = defaultdict(lambda: defaultdict(dict))
    for group in propagators(directories):
        attributes = group.attrs
        row = (
            attributes["kernel"],
            attributes["sign"],
            int(attributes["order"]),
            float(attributes["mass"]),
        )
        number = int(re.findall(r"\d+", Path(attributes["gauge_file"]).name)[-1])
        at_rest = np.flatnonzero(~group["momenta"][:].any(axis=1))[0]
        pair = np.array(
            [group["correlators"][name][at_rest].real for name in ("g5-g5", "g4g5-g5")]
        )
        residual, source = group["residuals"][:].max(), tuple(attributes["position"])
        if residual < found[row][number].get(source, (np.inf,))[0]:
            found[row][number][source] = (residual, pair)
    return found


def folded(pair: Array) -> Array:
    mirrored = np.roll(pair[:, ::-1], 1, axis=1)
    return (pair + np.array([[1], [-1]]) * mirrored) / 2


def pcac(pair: Array, t: Array) -> float:
    pion, axial = folded(pair)
    derivative = (
        np.roll(axial, 2)
        - 8 * np.roll(axial, 1)
        + 8 * np.roll(axial, -1)
        - np.roll(axial, -2)
    ) / 12
    return np.mean(-derivative[t] / (2 * pion[t]))


def pion(pair: Array, t: Array) -> float:
    c = folded(pair)[0]
    angle = np.arccosh(c / c[len(c) // 2])
    return np.mean((angle[t - 1] - angle[t + 1]) / 2)


def jackknife(
    data: Array, size: int, mass: Callable[[Array, Array], float], t: Array
) -> tuple[float, float]:
    bins = data.reshape(-1, size, *data.shape[1:]).mean(axis=1)
    samples = [
        mass(np.delete(bins, k, axis=0).mean(axis=0), t) for k in range(len(bins))
    ]
    return mass(data.mean(axis=0), t), np.sqrt(len(bins) - 1) * np.std(samples)


def main() -> None:
    first, last, size = map(int, sys.argv[1:4])
    rows = []
    for key, fields in tightest(sys.argv[4:]).items():
        data = np.array(
            [
                np.mean([pair for _, pair in fields[n].values()], axis=0)
                for n in sorted(fields)
            ]
        )
        row = dict(
            zip(("kernel", "sign", "order", "mass"), key, strict=True),
            configurations=len(data),
        )
        for name, mass in (("pcac", pcac), ("pion", pion)):
            row[name], row[f"{name}_error"] = jackknife(
                data, size, mass, np.arange(first, last + 1)
            )
        rows.append(row)
    print(json.dumps(rows))


if __name__ == "__main__":
    main()
