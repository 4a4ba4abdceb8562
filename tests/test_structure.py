import ast

from support import ROOT

# A part may import only itself and the parts listed for it.
BASE = {"errors", "limits", "arrays", "clock", "files"}
ALLOWED = {
    "algebra": set(),
    "kernels": set(),
    "text": {"algebra"},
    "proofs": {"algebra", "text"},
    "masks": {"algebra", "text"},
    "analysis": {"algebra", "masks", "proofs", "kernels"},
    "plots": {"masks", "analysis"},
    "sweeps": {"algebra", "text", "masks", "analysis", "kernels", "plots"},
}


def test_imports_run_one_way():
    for part, allowed in ALLOWED.items():
        for path in (ROOT / "fastsubdiv" / part).glob("*.py"):
            for node in ast.walk(ast.parse(path.read_text())):
                if isinstance(node, ast.ImportFrom) and node.module.startswith("fastsubdiv"):
                    names = node.module.split(".")[1:2] or [alias.name for alias in node.names]
                    assert set(names) <= allowed | BASE | {part}, path
