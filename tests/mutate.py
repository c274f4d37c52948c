"""Change one thing at a time in some source files, and list the changes that no test notices.

    python -m tests.mutate bustrace/buf/grammar.py --tests tests/buf --sample 50

It works on a copy of the project. The same seed and the same files give the same changes.
Name the quickest tests first, since each run stops at its first failure. The copy finds the
corpus only if BUSTRACE_CORPUS has its full path.
"""

import argparse
import ast
import copy
import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).parent.parent

_PAIRS = [
    (ast.Lt, ast.LtE), (ast.Gt, ast.GtE), (ast.Eq, ast.NotEq), (ast.Is, ast.IsNot),
    (ast.In, ast.NotIn), (ast.Add, ast.Sub), (ast.Mult, ast.Div), (ast.And, ast.Or),
]  # fmt: skip
_OTHER = dict(_PAIRS) | {b: a for a, b in _PAIRS}
_OTHER_CALL = {"any": "all", "all": "any", "min": "max", "max": "min"}


def changed(node, **fields):
    other = copy.copy(node)
    vars(other).update(fields)
    return other


def replacements(node):
    match node:
        case ast.Compare(ops=[op, *rest]):
            return [changed(node, ops=[_OTHER[type(op)](), *rest])]
        case ast.BoolOp(op=op, values=values):
            # `unit or default` gives another value when it is turned round.
            turned = [changed(node, values=values[::-1])] if is_a_choice(node) else []
            return [changed(node, op=_OTHER[type(op)]()), *turned]
        case ast.BinOp(op=op) | ast.AugAssign(op=op) if type(op) in _OTHER:
            return [changed(node, op=_OTHER[type(op)]())]
        case ast.UnaryOp(op=ast.Not(), operand=operand):
            return [operand]
        case ast.Constant(value=int() | float() as value):
            return [ast.Constant(not value if isinstance(value, bool) else value + 1)]
        case ast.If() | ast.IfExp():
            return [changed(node, test=ast.Constant(it)) for it in (False, True)]
        case ast.Call(func=ast.Name(id=name)) if name in _OTHER_CALL:
            return [changed(node, func=ast.Name(_OTHER_CALL[name]))]
        case ast.Expr(value=ast.Call()):
            return [ast.Pass()]
    return []


def is_a_choice(node):
    is_plain = isinstance(node.values[0], ast.Name | ast.Attribute | ast.Subscript)
    return is_plain and isinstance(node.op, ast.Or)


def mutants(path):
    """Each is the file, its tree, one of the tree's nodes, and what takes that node's place."""
    tree = ast.parse((ROOT / path).read_bytes())
    # `zip(strict=True)` and its like only guard against faults in the code.
    keywords = [it for it in ast.walk(tree) if isinstance(it, ast.keyword)]
    guards = {it.value for it in keywords if it.arg in ("strict", "frozen")}
    nodes = [it for it in ast.walk(tree) if it not in guards]
    return [(path, tree, node, it) for node in nodes for it in replacements(node)]


def source_with(tree, node, replacement):
    return ast.unparse(copy.deepcopy(tree, {id(node): replacement}))


def in_brief(node):
    return ast.unparse(node).split("\n")[0][:120]


def passes(project, tests, timeout=None):
    """A change that makes the tests hang counts as noticed."""
    command = [sys.executable, "-m", "pytest", "-x", "--tb=no", *tests]
    env = os.environ | {"PYTHONPATH": str(project), "PYTHONDONTWRITEBYTECODE": ""}
    with subprocess.Popen(
        command, cwd=project, env=env, stdout=subprocess.DEVNULL, start_new_session=True
    ) as run:
        try:
            return run.wait(timeout) == 0
        except subprocess.TimeoutExpired:
            return False
        finally:
            if run.poll() is None:
                os.killpg(run.pid, signal.SIGKILL)


def rewrite(path, source):
    path.write_bytes(source)
    # Python would take two versions of one size, written in one second, for the same.
    for compiled in path.parent.glob(f"__pycache__/{path.stem}.*"):
        compiled.unlink()


def survivors(chosen, tests, project):
    shutil.copytree(ROOT, project, ignore=shutil.ignore_patterns(".*", "__pycache__", "build"))
    began = time.monotonic()
    if not passes(project, tests):
        sys.exit("the tests fail with no change; mend them first")
    timeout = 5 * (time.monotonic() - began)
    for path, tree, node, replacement in chosen:
        rewrite(project / path, source_with(tree, node, replacement).encode())
        if passes(project, tests, timeout):
            yield f"{path}:{node.lineno}: {in_brief(node)}  ->  {in_brief(replacement)}"
        rewrite(project / path, (ROOT / path).read_bytes())


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("sources", nargs="+", type=Path, help="files or folders to change")
    parser.add_argument("--tests", nargs="+", required=True, help="the tests that reach them")
    parser.add_argument("--sample", type=int, default=50, help="how many changes to try")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    files = [it for given in options.sources for it in sorted(given.rglob("*.py")) or [given]]
    every = [it for file in files for it in mutants(file.resolve().relative_to(ROOT.resolve()))]
    chosen = random.Random(options.seed).sample(every, min(options.sample, len(every)))
    missed = 0
    with tempfile.TemporaryDirectory() as scratch:
        for line in survivors(chosen, options.tests, Path(scratch, "project")):
            print(line, flush=True)
            missed += 1
    print(f"the tests noticed {len(chosen) - missed} of {len(chosen)} changes, from {len(every)}")


if __name__ == "__main__":
    main()
