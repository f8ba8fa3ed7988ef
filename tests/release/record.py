"""Makes tests/data/release from a build of the release, commit 2e5616c.

    python3 tests/release/record.py PATH/TO/THAT/klover

Run it only to add a case.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from describe import describe

DATA = Path(__file__).resolve().parent.parent / "data/release"
WORK = Path(tempfile.mkdtemp())
BINARY = str(Path(sys.argv[1]).resolve())

# Stored files hold absolute paths. Under this name they are in place in whichever folder a test copies them to.
HERE = "/proc/self/cwd"


def run_with(settings: str, name: str = "base.toml") -> str:
    return " ".join([f"run {HERE}/{name}", *(f"--set {setting}" for setting in settings.split())])


MASS = "propagator.masses=0.9"

# Directories that are stored as the release finished them.
FINISHED = {
    "each-measurement": run_with(
        "propagator.masses=[0.6,0.9] propagator.mass_pairs=all propagator.nucleon=true quark_smearing.steps=2 "
        "sign.exact_modes=4 sign.scale=auto violation.vectors=2 locality={} spectrum={} modes.count=2 flow.time=0.1"
    ),
    "chosen": run_with(
        f"{MASS} sign.kind=chebyshev sign.order=auto sign.target=1e-6 propagator.source=z4 "
        "propagator.random_positions=1 propagator.save=true"
    ),
}

# Runs of which only the names and the parameters are kept.
IDENTITIES = {
    "signs": run_with("", "signs.toml"),
    "kernels": run_with(
        f'{MASS} operator.kernel=["wilson","brillouin"] operator.rho=1.4 operator.c_sw=1.5 '
        "operator.time_boundary=antiperiodic smearing.steps=[0,2] spectrum={} solver.tolerance=1e-4"
    ),
    "stout": run_with("smearing.kind=stout smearing.alpha=0.1 locality={} violation.seed=3 flow.time=0.1 flow.step=0.05"),
    "bare": run_with("sign.kind=none propagator.masses=[-0.05,2.5] propagator.mass_pairs=all"),
    "hits": run_with(
        "propagator.masses=[0.6,0.9] propagator.mass_pairs=all propagator.source=z4 propagator.hits=2 "
        "propagator.seed=7 propagator.positions=[[0,0,0,1]]"
    ),
    "drawn": run_with(f"{MASS} propagator.random_positions=2 propagator.seed=5 propagator.max_momentum_squared=1"),
    "smeared": run_with(
        f"{MASS} propagator.positions=[[1,0,1,1]] quark_smearing.steps=[0,3] quark_smearing.alpha=0.5 "
        "quark_smearing.link_steps=2 quark_smearing.link_alpha=0.4"
    ),
    "inner-tolerance": run_with(
        f"{MASS} solver.method=cgnr solver.criterion=normal solver.tolerance=1e-5 solver.inner_tolerance=1e-8 "
        "violation.vectors=1 locality={}"
    ),
    "unit": run_with(f"{MASS} gauge=null gauge.start=unit operator.time_boundary=antiperiodic"),
    "random": run_with("gauge=null gauge.start=random gauge.seed=4 spectrum={}"),
}

# Solves that run out of iterations, which leaves a checkpoint and a failure: the run, and its limit.
FAILED = {
    "solve": (run_with("propagator.masses=0.1"), 3),
    "kept-for-a-pair": (run_with("propagator.masses=[0.1,1.9] propagator.mass_pairs=all solver.method=cgnr"), 8),
}

# Searches that are killed at their first checkpoint.
KILLED = {
    "modes": run_with("modes.count=2"),
    "exact-modes": run_with("sign.exact_modes=4 violation.vectors=1"),
}

CHAIN_FORMATS = ["ildg", "nersc", "hdf5", "raw32"]

STUDY = [
    "generate ensemble.toml",
    run_with("", "study.toml"),
    run_with("modes.count=2 sign.order=4 sign.scale=1 propagator=null violation=null locality=null", "study.toml"),
]


def klover(line: str, code: int = 0) -> str:
    done = subprocess.run([BINARY, *line.split()], cwd=WORK, capture_output=True, text=True, check=False)
    assert done.returncode == code, f"{line}: {done.stderr}"
    return done.stdout


def kill_at_the_first_checkpoint(line: str) -> None:
    words = [BINARY, *line.split(), "--set", "checkpoint.interval=0"]
    with subprocess.Popen(words, cwd=WORK, stderr=subprocess.PIPE, text=True) as job:
        assert job.stderr and any("wrote the checkpoint" in message for message in job.stderr)
        job.kill()


def keep(name: str) -> None:
    shutil.rmtree(DATA / name, ignore_errors=True)
    shutil.copytree(WORK / name, DATA / name, ignore=shutil.ignore_patterns("*.lock", ".*"))


def record_identities() -> dict[str, Any]:
    """Many results have the same members, so each list of them is kept once."""
    layouts: list[str] = []
    cases = {}
    for name, line in (FINISHED | IDENTITIES).items():
        klover(f"{line} --output {HERE}/{name}")
        files = describe(WORK / name)
        for file in files.values():
            members = " ".join(file.pop("members"))
            if members not in layouts:
                layouts.append(members)
            file["layout"] = layouts.index(members)
        cases[name] = {"line": line, "files": files}
    return {"identities": cases, "layouts": layouts}


def record_directories() -> dict[str, Any]:
    for name, (line, iterations) in FAILED.items():
        klover(f"{line} --set solver.max_iterations={iterations} --output {HERE}/{name}", code=1)
    for name, line in KILLED.items():
        kill_at_the_first_checkpoint(f"{line} --output {HERE}/{name}")
        assert not describe(WORK / name), f"{name} was killed too late; try again"
    klover(run_with(f"gauge.files={HERE}/absent.raw32 spectrum={{}}") + f" --output {HERE}/unreadable-field", code=2)
    for form in CHAIN_FORMATS:
        klover(f"generate {HERE}/chain.toml --set generate.format={form} --output {HERE}/chain-{form}")
    for name in [*FINISHED, *FAILED, *KILLED, "unreadable-field", *(f"chain-{form}" for form in CHAIN_FORMATS)]:
        keep(name)
    return {"unfinished": {name: line for name, (line, _) in FAILED.items()} | KILLED}


def record_reports() -> dict[str, Any]:
    for line in STUDY:
        klover(line)
    klover("analyze study")
    tables = {path.name: path.read_text().splitlines()[0] for path in sorted(WORK.glob("study/analysis/*.csv"))}
    exports = {}
    for name in FINISHED:
        for form in ["csv", "json", "qpb"]:
            line = f"export {name} --format {form}"
            text = klover(line)
            exports[line] = json.loads(text) if form == "json" else text
    summaries = [f"info {name} --json" for name in [*FINISHED, *FAILED, *KILLED, "unreadable-field"]]
    summaries += [f"info {name} --json" for name in ["chain-ildg/conf_000001.lime", "chain-nersc/conf_000001.nersc"]]
    summaries += [f"check {name} --json" for name in [f"{HERE}/signs.toml", f"{HERE}/chain.toml"]]
    summaries += [FINISHED["each-measurement"].replace("run", "check", 1) + " --json"]
    return {
        "study": STUDY,
        "tables": tables,
        "exports": exports,
        "summaries": {line: json.loads(klover(line)) for line in summaries},
    }


def main() -> None:
    for path in [*DATA.glob("*.toml"), DATA / "field.raw32"]:
        shutil.copy(path, WORK)
    pins = record_identities() | record_directories() | record_reports()
    (DATA / "pins.json").write_text(json.dumps(pins, separators=(",", ":")) + "\n")
    shutil.rmtree(WORK)


if __name__ == "__main__":
    main()
