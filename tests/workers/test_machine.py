import pytest

from workers import machine


@pytest.mark.parametrize(
    ("own", "files", "cores", "memory_bytes"),
    [
        ("0::/", {"cpu.max": "max 100000", "memory.max": "max"}, 16, None),
        (
            "0::/a/b",
            {"a/cpu.max": "250000 100000", "a/b/cpu.max": "max 100000", "a/b/memory.max": "500"},
            3,
            500,
        ),
        ("4:cpu,cpuacct:/x", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 16, None),
        (
            "4:cpu,cpuacct:/x\n3:memory:/x",
            {
                "cpu/cpu.cfs_quota_us": "200",
                "cpu/cpu.cfs_period_us": "100",
                "memory/x/memory.limit_in_bytes": "9",
            },
            2,
            9,
        ),
    ],
)
def test_the_tightest_limit_above_the_process_holds(own, files, cores, memory_bytes, tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "_CGROUPS", tmp_path)
    monkeypatch.setattr(machine, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(16), raising=False)
    whole_machine = machine.usable_memory_bytes()
    for name, text in (files | {"own": own}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert (machine.usable_cores(), machine.usable_memory_bytes()) == (cores, memory_bytes or whole_machine)
