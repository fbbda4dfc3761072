"""Coverage-guided fuzzing of the meter and tariff parsers. Not part of CI.

    uv run --with atheris python -m tests.fuzz_parsers meters SEEDS FINDINGS --seconds 120

SEEDS is a folder of meter files, or for `tariffs` of published plans. A parser may refuse an input, but any
other exception is a fault: the shortest input for each place that raises is written to FINDINGS.
"""

import argparse
import json
import os
import pkgutil
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path
from types import FunctionType

import atheris

SEED_BYTES = 3000
ODD_VALUES = [
    None,
    True,
    0,
    -1,
    1,
    13,
    25,
    0.5,
    1e12,
    -1e300,
    10**30,
    "",
    "0",
    "-1",
    "1e999",
    "NaN",
    "24:00",
    "P0D",
]
ODD_VALUES += ["02-30", "0000-00-00", "9999-12-31", "\u0000", "²", [], {}, [[]], [{}], [None], [0] * 24]


def modules_to_instrument(*packages):
    """numba cannot compile instrumented code, so modules with kernels are left out."""
    for package in packages:
        for path in Path(package.replace(".", "/")).rglob("*.py"):
            if path.stem != "__init__" and not any(
                mark in path.read_text() for mark in ("@kernel", "@subroutine")
            ):
                yield ".".join(path.with_suffix("").parts)


def meter_target(seeds, corpus):
    from sizing.meters import ReadOptions, read_dataset

    for index, path in enumerate(seeds):
        content = path.read_bytes()
        beginning = content if len(content) < 4 * SEED_BYTES else content[:SEED_BYTES].rpartition(b"\n")[0]
        (corpus / str(index)).write_bytes(beginning)
    options = [ReadOptions(), ReadOptions(timezone="Europe/Berlin", unit="kWh", date_order="dmy")]

    def read(content):
        dataset = read_dataset(content, options[len(content) % 2])
        dataset.summary("fuzzed").model_dump_json()
        dataset.to_bytes()

    return lambda data: data, read


def tariff_target(seeds, corpus):
    """Random bytes are seldom JSON, so the bytes choose a plan and the changes to make in it."""
    from sizing.library import Workspace

    plans = [path.read_text() for path in seeds if path.suffix == ".json"]
    for index in range(len(plans)):
        (corpus / str(index)).write_bytes(bytes([index, *os.urandom(12)]))

    def places(part):
        for key in (
            part if isinstance(part, dict) else range(min(len(part), 3)) if isinstance(part, list) else ()
        ):
            yield part, key
            yield from places(part[key])

    def changed_plan(data):
        plan = json.loads(plans[data[0] % len(plans)] if data else "{}")
        for at in range(1, min(len(data), 25) - 2, 3):
            if found := list(places(plan)):
                parent, key = found[int.from_bytes(data[at : at + 2]) % len(found)]
                other, other_key = found[data[at + 2] * len(found) // 256]
                choice = data[at + 2] % (len(ODD_VALUES) + 12)
                if choice >= len(ODD_VALUES) + 6:
                    del parent[key]
                else:
                    value = ODD_VALUES[choice] if choice < len(ODD_VALUES) else other[other_key]
                    parent[key] = json.loads(json.dumps(value))
        return json.dumps({"plan": plan}).encode()

    return changed_plan, lambda body: json.dumps(
        Workspace().run("tariffs/read", json.loads(body)), allow_nan=False
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target", choices=["meters", "tariffs"])
    parser.add_argument("seeds", type=Path)
    parser.add_argument("findings", type=Path)
    parser.add_argument("--seconds", type=float, default=120, help="of CPU time")
    arguments = parser.parse_args()
    arguments.findings.mkdir(parents=True, exist_ok=True)
    modules = list(modules_to_instrument(f"sizing.{arguments.target}", "sizing.timeseries"))
    for module in map(pkgutil.resolve_name, modules):
        for member in vars(module).values():
            for each in vars(member).values() if isinstance(member, type) else [member]:
                if isinstance(each, FunctionType) and each.__module__ == module.__name__:
                    atheris.instrument_func(each)
    from sizing.core.compiled import compile_kernels
    from sizing.core.errors import InputError

    corpus = Path(tempfile.mkdtemp(dir=arguments.findings, prefix="corpus-"))
    seeds = sorted(path for path in arguments.seeds.rglob("*") if path.is_file())
    make_input, parse = (meter_target if arguments.target == "meters" else tariff_target)(seeds, corpus)
    compile_kernels()
    warnings.simplefilter("error", RuntimeWarning)
    deadline, counts = time.process_time() + arguments.seconds, Counter()

    def try_one(data):
        content = make_input(data)
        try:
            parse(content)
            counts["read"] += 1
        except InputError:
            counts["refused"] += 1
        except Exception as error:
            counts["raised"] += 1
            frame = [
                each for each in traceback.extract_tb(error.__traceback__) if "/sizing/" in each.filename
            ][-1:]
            place = "".join(f"{Path(each.filename).stem}-{each.name}-" for each in frame)
            finding = arguments.findings / f"{place}{type(error).__name__}"
            if not finding.exists() or len(content) < finding.stat().st_size:
                finding.write_bytes(content)
        if time.process_time() > deadline:
            print(dict(counts), flush=True)
            os._exit(bool(counts["raised"]))

    options = [f"-max_len={4 * SEED_BYTES}", "-timeout=120", f"-artifact_prefix={arguments.findings}/"]
    atheris.Setup([sys.argv[0], str(corpus), *options], try_one)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
