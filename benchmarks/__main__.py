"""Runs every benchmark, or those named, each in a process of its own."""

import os
import pkgutil
import subprocess
import sys
from pathlib import Path

from benchmarks.harness import hardware

names = [
    module.name
    for module in pkgutil.iter_modules([str(Path(__file__).parent)])
    if module.name not in ("__main__", "harness", "other_tree", "panels")
]
unknown = set(sys.argv[1:]) - set(names)
if unknown:
    sys.exit(f"unknown benchmark {', '.join(unknown)}; choose from {', '.join(names)}")
print(hardware(), flush=True)
one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
failed = []
for name in sys.argv[1:] or names:
    print(f"\n## {name}\n", flush=True)
    if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], env=one_thread).returncode:
        failed.append(name)
sys.exit(f"failed: {', '.join(failed)}" if failed else 0)
