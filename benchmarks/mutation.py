"""Breaks the kicker's and the safety code in one place at a time, and expects a test to notice.

A mutant that survives must be listed, with the reason, in survivors.toml.
"""

import ast
import os
import signal
import sys
import tomllib
from importlib import import_module
from importlib.machinery import SourceFileLoader
from multiprocessing import get_context
from pathlib import Path

import pytest

from benchmarks.figure import HOST, Figure
from omnikick_tools.firmware.sources import path_of

# The tests/test_*_logic.py that judge each module, the likeliest to fail first.
MODULES = {
    "tick.kicker": ["kicker"],
    "commands": ["command", "kicker", "supervisor", "health"],
    "tick.supervisor": ["supervisor", "health", "command", "kicker"],
    "tick.health": ["health", "supervisor", "command"],
    "tick.dribbler": ["dribbler"],
}
_PATIENCE_S = 60
_SWAPS = {
    ast.Lt: ast.LtE, ast.LtE: ast.Lt, ast.Gt: ast.GtE, ast.GtE: ast.Gt,
    ast.Eq: ast.NotEq, ast.NotEq: ast.Eq, ast.And: ast.Or, ast.Or: ast.And,
    ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.FloorDiv, ast.FloorDiv: ast.Mult,
    ast.LShift: ast.RShift, ast.RShift: ast.LShift,
    ast.BitAnd: ast.BitOr, ast.BitOr: ast.BitAnd, ast.BitXor: ast.BitOr,
}  # fmt: skip


def _changes(node):
    """Each is a field of the node, and another value for it."""
    if isinstance(node, ast.Compare):
        yield "ops", [_SWAPS[type(node.ops[0])]()]
    elif isinstance(node, ast.BinOp | ast.BoolOp | ast.AugAssign):
        yield "op", _SWAPS[type(node.op)]()
    elif isinstance(node, ast.Constant) and isinstance(node.value, int):
        yield "value", (not node.value) if isinstance(node.value, bool) else node.value + 1
    elif isinstance(node, ast.If | ast.IfExp):
        yield from (("test", ast.Constant(value)) for value in (True, False))


def _heading(statement):
    return ast.unparse(statement).partition("\n")[0]


def mutants(module):
    """Pairs of a description and the module's text. Every plain statement is also left out once."""
    tree = ast.parse(path_of(f"omnikick_fw.{module}").read_text(encoding="utf-8"))
    for function in (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)):
        for statement in (node for node in ast.walk(function) if isinstance(node, ast.stmt)):
            if statement is function:
                continue
            before = _heading(statement)
            own = getattr(statement, "test", None) or getattr(statement, "iter", statement)
            for node in dict.fromkeys([statement, *ast.walk(own)]):
                for field, value in _changes(node):
                    old = getattr(node, field)
                    setattr(node, field, value)
                    yield f"{function.name}: {before} -> {_heading(statement)}", ast.unparse(tree)
                    setattr(node, field, old)
            is_docstring = isinstance(statement, ast.Expr) and isinstance(
                statement.value, ast.Constant
            )
            if isinstance(statement, ast.Assign | ast.AugAssign | ast.Expr) and not is_docstring:
                kind, statement.__class__ = type(statement), ast.Pass
                yield f"{function.name}: {before} -> pass", ast.unparse(tree)
                statement.__class__ = kind


def _survives(case):
    """In a process of its own, which has not imported the firmware yet."""
    module, text = case
    name, usual, loaded = f"omnikick_fw.{module}", SourceFileLoader.get_code, []

    def get_code(loader, wanted):
        if wanted != name:
            return usual(loader, wanted)
        loaded.append(name)
        return compile(text, loader.path, "exec")

    def give_up(*_):
        raise TimeoutError

    SourceFileLoader.get_code = get_code
    signal.signal(signal.SIGALRM, give_up)
    signal.alarm(_PATIENCE_S)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    os.environ.update(PYTEST_DISABLE_PLUGIN_AUTOLOAD="1", HYPOTHESIS_PROFILE="no_shrinking")
    tests = [f"tests/test_{subject}_logic.py" for subject in MODULES[module]]
    code = pytest.main(["-x", "-q", "--tb=no", "-p", "no:cacheprovider", *tests])
    assert loaded, f"{name} was not mutated"
    return code == 0


def measure():
    for heavy in ("hypothesis", "omnikick.params", "omnikick_tools.plant"):
        import_module(heavy)  # once, before the fork
    with open(Path(__file__).with_name("survivors.toml"), "rb") as file:
        explained = {name for group in tomllib.load(file)["group"] for name in group["mutants"]}
    for module in MODULES:
        whole = path_of(f"omnikick_fw.{module}").read_text(encoding="utf-8")
        found = list(mutants(module))
        cases = [(module, whole), *((module, text) for _, text in found)]
        with get_context("fork").Pool(maxtasksperchild=1) as pool:
            passes, *survived = pool.map(_survives, cases, chunksize=1)
        assert passes, "the tests fail without any mutant"
        survivors = [name for (name, _), alive in zip(found, survived, strict=True) if alive]
        unexplained = [name for name in survivors if name not in explained]
        for name in unexplained:
            print(f"survived: {name}", file=sys.stderr)
        what = f"`{module}`: {len(found)} mutants, {len(survivors)} survive; unexplained"
        yield Figure(what, len(unexplained), "", HOST, 0)
