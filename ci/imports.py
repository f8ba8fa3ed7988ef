#!/usr/bin/env python3
"""Fails if files of a crate import each other in a circle. Arguments are the crates' `src` folders.

A name that a module only re-exports counts as imported from the file that defines it. Tests may import anything.
"""

import graphlib
import re
import sys
from pathlib import Path

Module = tuple[str, ...]

USE = re.compile(r"^\s*(pub(?:\([a-z]+\))? )?use ([^;]+);", re.MULTILINE)
INLINE_PATH = re.compile(r"\b(?:crate|super)(?:::\w+)+")


def paths(tree: str) -> list[Module]:
    """The paths of a `use`, with its braces multiplied out."""
    while group := re.search(r"([\w:]*)\{([^{}]*)\}", tree):
        members = [group[1] + member.strip() for member in group[2].split(",") if member.strip()]
        tree = tree[: group.start()] + ",".join(members) + tree[group.end() :]
    return [tuple(path.split(" as ")[0].strip().split("::")) for path in tree.split(",")]


class Crate:
    def __init__(self, source: Path) -> None:
        self.code: dict[Module, str] = {}
        for file in source.rglob("*.rs"):
            module = file.relative_to(source).with_suffix("").parts
            if "tests" not in module and module != ("main",):
                code = re.sub(r"//.*", "", file.read_text().split("#[cfg(test)]\nmod tests")[0])
                self.code[module[:-1] if module[-1] in ("mod", "lib") else module] = code

    def home(self, module: Module, path: Module) -> Module | None:
        """The module that defines what `path` names, as seen from `module`; none if it is of another crate."""
        if path[0] not in ("crate", "super", "self") and (*module, path[0]) not in self.code:
            return None
        for name in path:
            if name in ("crate", "super", "self"):
                module = {"crate": (), "super": module[:-1], "self": module}[name]
            elif (*module, name) in self.code:
                module = (*module, name)
            else:
                return self.definer(module, name)
        return module

    def definer(self, module: Module, name: str) -> Module | None:
        if re.search(rf"\b(?:struct|enum|fn|const|type|trait) {name}\b", self.code[module]):
            return module
        exports = [path for public, tree in USE.findall(self.code[module]) if public for path in paths(tree)]
        homes = (self.home(module, (*path[:-1], name)) for path in exports if path[-1] in (name, "*"))
        return next((home for home in homes if home is not None), None)

    def imports(self, module: Module) -> set[Module]:
        code = self.code[module]
        used = [path for public, tree in USE.findall(code) if not public for path in paths(tree)]
        used += [tuple(path.split("::")) for path in INLINE_PATH.findall(USE.sub("", code))]
        homes = {self.home(module, path) for path in used if path[-1] != "*"}
        return {home for home in homes if home is not None and home != module}


def main() -> int:
    for source in map(Path, sys.argv[1:]):
        crate = Crate(source)
        try:
            graphlib.TopologicalSorter({module: crate.imports(module) for module in crate.code}).prepare()
        except graphlib.CycleError as error:
            circle = " → ".join("::".join(module) or "lib" for module in reversed(error.args[1]))
            print(f"{source}: a circle of imports: {circle}", file=sys.stderr)
            return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
