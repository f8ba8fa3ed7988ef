"""Prints, as JSON, what a script finds in each result and each file of exact modes of an output directory."""

import json
import sys
from pathlib import Path
from typing import Any

import h5py
import numpy as np


def kind(value: Any) -> str:
    """The type and the shape of an attribute or a dataset."""
    if isinstance(value, str):
        return "text"
    return np.dtype(value.dtype).name + str(list(value.shape)).replace(" ", "")


def describe_file(path: Path) -> dict[str, Any]:
    members: list[str] = []
    parameters = []

    def visit(name: str, item: Any) -> None:
        members.extend(f"{name}@{key}:{kind(value)}" for key, value in item.attrs.items())
        if isinstance(item, h5py.Dataset):
            members.append(f"{name}:{kind(item)}")
        if "parameters" in item.attrs:
            parameters.append(json.loads(item.attrs["parameters"]))

    with h5py.File(path) as file:
        visit("", file)
        file.visititems(visit)
        return {"format": file.attrs["format"], "parameters": parameters, "members": sorted(members)}


def describe(directory: Path) -> dict[str, Any]:
    paths = [path for path in sorted(directory.glob("*/*.h5")) if path.parent.name != "checkpoints"]
    return {str(path.relative_to(directory)): describe_file(path) for path in paths}


if __name__ == "__main__":
    print(json.dumps(describe(Path(sys.argv[1]))))
