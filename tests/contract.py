"""Contracts each saved propagator with numpy, and holds the stored correlators against the outcome."""

import json
import sys

import h5py
import numpy as np

ONE, ZERO = np.eye(2), np.zeros((2, 2))
PAULI = [np.array(s) for s in ([[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]])]
G5 = np.block([[ZERO, ONE], [ONE, ZERO]])
GAMMA = {f"g{k + 1}": np.block([[ZERO, 1j * s], [-1j * s, ZERO]]) for k, s in enumerate(PAULI)}
GAMMA |= {"1": np.eye(4), "g5": G5, "g4g5": np.diag([1, 1, -1, -1]) @ G5}


def check(path: str) -> int:
    """Gives the number of correlators that agree, and raises at the first that does not."""
    with h5py.File(path) as file:
        assert {"format", "format_version", "klover_version"} <= set(file.attrs)
        assert json.loads(file.attrs["input"])["propagator"]["save"]
        result = file["propagator"]
        x, y, z, t = result.attrs["position"]
        s = np.roll(result["propagator"][...], (-t, -z, -y, -x), axis=(2, 3, 4, 5))
        extents = s.shape[3:6]
        pz, py, px = np.meshgrid(*(np.arange(n) / n for n in extents), indexing="ij")
        agreed = 0
        for channel, stored in result["correlators"].items():
            sink, source = (GAMMA[name] for name in channel.split("-"))
            left, right = G5 @ sink.conj().T, source @ G5
            density = np.einsum("lj,iatzyxjb,ik,katzyxlb->tzyx", left, s, right, s.conj(), optimize=True)
            for p, row in zip(result["momenta"][...], stored[...], strict=True):
                phase = np.exp(-2j * np.pi * (p[0] * px + p[1] * py + p[2] * pz))
                np.testing.assert_allclose(row, (density * phase).sum(axis=(1, 2, 3)), rtol=0, atol=1e-12)
                agreed += 1
        return agreed


if __name__ == "__main__":
    print(sum(check(path) for path in sys.argv[1:]))
