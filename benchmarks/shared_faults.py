"""How many small faults in the code that both engines share are caught by `tests/model`.

`validate` cannot see such a fault, since it moves both sides alike. Each trial changes one
operator, comparison, constant or function, at a place drawn at random, and runs the tests until one
fails. Checks that only raise an error are left alone. The fault is planted in the memory of a
forked process, so no file changes, and this needs POSIX.

    python benchmarks/shared_faults.py [FAULTS] [SEED]
"""

import ast
import gc
import importlib
import os
import random
import re
import resource
import sys
import tempfile
from collections import Counter
from importlib.machinery import SourceFileLoader
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
MODEL, TESTS = ROOT / "repairshop" / "model", ROOT / "tests" / "model"
CPU_LIMIT = 20  # seconds, after which a fault has made an endless loop, and counts as caught

# Each piece has its sources, and the tests to try first. The other tests follow.
PIECES = {
    "laws": ("laws.py scipy_law.py times.py twin.py", "test_laws.py"),
    "expressions": ("expressions/[cdeg]*.py", "expressions"),
    "measures": ("model.py measures/built_in.py measures/o*.py", "measures"),
    "rules": ("rules/*.py", "rules"),
    "calendars": ("calendar/*.py", "test_shifts_section.py"),
    "files": ("shop.py fields.py document.py files/[dlr]*.py", "files"),
}
LIBRARIES = "hypothesis.strategies mpmath numba pydantic.main scipy.stats scipy.sparse.linalg typer"

PAIRS = [
    (ast.Add, ast.Sub),
    (ast.Mult, ast.Div),
    (ast.Lt, ast.LtE),
    (ast.Gt, ast.GtE),
    (ast.Eq, ast.NotEq),
    (ast.Is, ast.IsNot),
    (ast.In, ast.NotIn),
    (ast.And, ast.Or),
    (ast.BitAnd, ast.BitOr),
    *(
        pair.split("/")
        for pair in "min/max any/all minimum/maximum exp/log expm1/log1p add/subtract mul/truediv "  # noqa: SIM905
        "multiply/divide lt/le gt/ge eq/ne less/less_equal greater/greater_equal equal/not_equal "
        "logical_and/logical_or".split()
    ),
]
SWAPS = {a: b for pair in PAIRS for a, b in (pair, pair[::-1])}
SWAPS |= {ast.Pow: ast.Mult, ast.Mod: ast.Mult, ast.FloorDiv: ast.Mult, ast.USub: ast.UAdd}
ABOUT_ERRORS = re.compile(
    r"_?(check|MAX_|wrong_sum|no_unit|in_words|without_a_shop|reads_no_state)"
    r"|endless|unexpected|refuse|__repr__"
)


def is_about_errors(node):
    match node:
        case ast.Raise() | ast.Assert() | ast.JoinedStr():
            return True
        case ast.If(body=[*_, ast.Raise()], orelse=[]) | ast.ExceptHandler(body=[*_, ast.Raise()]):
            return True
        case ast.FunctionDef(name=name) | ast.Assign(targets=[ast.Name(id=name), *_]):
            return bool(ABOUT_ERRORS.match(name))
    return False


def faults_in(node):
    """Each fault that can be planted at or below a node, as (node, field, wrong value)."""
    if is_about_errors(node):
        return
    match node:
        case ast.Constant(value=bool(value)):
            yield node, "value", not value
        case ast.Constant(value=int(value)):
            yield node, "value", value + 1
        case ast.Constant(value=float(value)):
            yield node, "value", value * 1.01 or 0.01
        case ast.UnaryOp(op=ast.Not()):
            yield node, "operand", ast.UnaryOp(ast.Not(), node.operand)
        case ast.Compare(ops=ops):
            for i, op in enumerate(ops):
                yield node, "ops", [*ops[:i], SWAPS[type(op)](), *ops[i + 1 :]]
        case ast.AST(op=op) if type(op) in SWAPS:
            yield node, "op", SWAPS[type(op)]()
        case ast.Name(id=name) | ast.Attribute(attr=name) if name in SWAPS:
            yield node, "id" if isinstance(node, ast.Name) else "attr", SWAPS[name]
    for field, children in ast.iter_fields(node):
        is_a_type = field in ("annotation", "returns", "decorator_list")
        if not (is_a_type or (field == "keywords" and isinstance(node, ast.ClassDef))):
            for child in children if isinstance(children, list) else [children]:
                if isinstance(child, ast.AST):
                    yield from faults_in(child)


def all_faults():
    for piece, (sources, _) in PIECES.items():
        for path in sorted(x for pattern in sources.split() for x in MODEL.glob(pattern)):
            tree = ast.parse(path.read_text(encoding="utf-8"))
            yield from ((piece, path, tree, *fault) for fault in faults_in(tree))


def planted(path, tree, node, field, wrong):
    """The code of a module with one fault, and the words that tell it."""
    right, before = getattr(node, field), ast.unparse(node)
    setattr(node, field, wrong)
    code, after = compile(ast.fix_missing_locations(tree), path, "exec"), ast.unparse(node)
    setattr(node, field, right)
    return code, f"{path.relative_to(MODEL)}:{node.lineno}  {before[:70]}  ->  {after[:70]}"


def survives(first="", code=None):
    """Run the tests in a child, which imports `code` in the place of the file that it came from."""
    if child := os.fork():
        return os.waitpid(child, 0)[1] == 0
    status = 1
    try:
        if code:
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_CPU, (CPU_LIMIT, CPU_LIMIT))
            resource.setrlimit(resource.RLIMIT_DATA, (2**31, 2**31))
            for stream in (1, 2):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
            read = SourceFileLoader.get_code
            SourceFileLoader.get_code = lambda self, name: (
                code if self.path == code.co_filename else read(self, name)
            )
        options = ["-xq", "--tb=no", "--assert=plain", "-p", "no:cacheprovider"]
        files = sorted(TESTS.rglob("test_*.py"))
        own = [x for x in files if x.is_relative_to(TESTS / first)]
        groups = filter(None, (own, [x for x in files if x not in own]))
        status = any(pytest.main([*options, *map(str, group)]) for group in groups)
    finally:
        os._exit(status)


def main(faults=100, seed=1):
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    sys.path.insert(0, str(ROOT))
    sys.stdout.reconfigure(line_buffering=True)
    for library in LIBRARIES.split():  # once, and not in every trial
        importlib.import_module(library)
    possible, tried, caught = list(all_faults()), Counter(), Counter()
    gc.freeze()
    with tempfile.TemporaryDirectory() as sys.pycache_prefix:
        sys.dont_write_bytecode = False
        if not survives():
            return "The tests fail without any fault."
        for piece, *fault in random.Random(seed).sample(possible, faults):
            code, words = planted(*fault)
            tried[piece] += 1
            if survives(PIECES[piece][1], code):
                print("Survived:", words)
            else:
                caught[piece] += 1
    for piece in PIECES:
        print(f"{piece:12} {caught[piece]:4} of {tried[piece]}")
    seconds = sum(os.times()[:4])
    print(f"Caught {caught.total()} of {faults} faults, drawn from {len(possible)} possible ones,")
    print(f"in {seconds:.0f} CPU seconds.")
    return 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
