import re
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]
ENGINE = ROOT / "processor" / "dyndbscan" / "engine"
PROGRAM = """
import sys
before = set(sys.modules)
from dyndbscan import DynamicDBSCAN
DynamicDBSCAN(1).add(["a"], [[0]])
print(*{name.partition(".")[0] for name in set(sys.modules) - before} - sys.stdlib_module_names)
"""


def test_the_python_api_loads_no_library_but_numpy():
    loaded = subprocess.run(
        [sys.executable, "-c", PROGRAM], capture_output=True, text=True, check=True
    ).stdout
    assert {name for name in loaded.split() if "cython" not in name} == {"dyndbscan", "numpy"}


def test_cython_files_keep_to_the_layers_that_import_linter_holds_python_to():
    contracts = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]["contracts"]
    (layers,) = (each["layers"] for each in contracts if each.get("containers") == ["dyndbscan.engine"])
    depth = {name.strip("()"): index for index, layer in enumerate(layers) for name in layer.split(" | ")}
    imports = {
        (path.relative_to(ENGINE).with_suffix(""), imported)
        for path in (*ENGINE.rglob("*.pxd"), *ENGINE.rglob("*.pyx"))
        for imported in re.findall(r"dyndbscan\.engine(?:\.| c?import )(\w+)", path.read_text())
        if imported != path.relative_to(ENGINE).with_suffix("").parts[0]
    }
    assert imports
    assert [(path, imported) for path, imported in imports if depth[imported] <= depth[path.parts[0]]] == []
