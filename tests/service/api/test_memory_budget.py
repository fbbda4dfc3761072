import asyncio
from contextlib import ExitStack

import pytest

from service.api import memory_budget
from service.api.memory_budget import MemoryBudget
from service.api.problems import ApiError

MB = 1_000_000


def test_what_is_held_stays_within_the_limit_and_one_item_and_every_request_gets_its_turn():
    budget, held, peaks = MemoryBudget(100 * MB), {}, []

    async def request(key, size_bytes):
        with ExitStack() as stack:
            await budget.hold({key: size_bytes}, None, stack)
            held[key] = size_bytes
            peaks.append(sum(held.values()) - size_bytes)
            await asyncio.sleep(0.001 * (key % 3))
            del held[key]

    async def together():
        await asyncio.gather(*(request(key, (10 + 37 * key % 150) * MB) for key in range(40)))

    asyncio.run(together())
    assert len(peaks) == 40
    assert 0 < max(peaks) < 100 * MB


def test_a_held_key_is_loaded_once_and_one_anonymous_caller_leaves_room_for_others(monkeypatch):
    monkeypatch.setattr(memory_budget, "_LONGEST_WAIT_SECONDS", 0.01)
    budget, loads = MemoryBudget(100 * MB), []

    async def load():
        loads.append(object())
        return loads[-1]

    async def scenario():
        with ExitStack() as stack:
            for _ in range(3):
                await budget.hold({"a": 40 * MB}, "ann", stack)
            assert await asyncio.gather(*(budget.shared("a", load) for _ in range(3))) == loads * 3
            with pytest.raises(ApiError, match="max_in_flight_bytes"):
                await budget.hold({"b": 40 * MB}, "ann", stack)
            await budget.hold({"small": MB}, "ann", stack)
            await budget.hold({"b": 40 * MB}, "bob", stack)
        with ExitStack() as stack:
            await budget.hold({"a": 40 * MB}, "ann", stack)
            assert await budget.shared("a", load) is loads[1]

    asyncio.run(scenario())
