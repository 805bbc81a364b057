import random
from pathlib import Path

import pytest

from tests.fuzz.targets import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_past_findings_and_mutated_seeds_raise_nothing(name):
    target, seeds = TARGETS[name]()
    chance = random.Random(1)
    inputs = [*seeds, *(path.read_bytes() for path in Path(__file__).parent.glob(f"findings/{name}-*"))]
    assert len(inputs) > 1
    for data in inputs:
        target(data)
        for _ in range(50):
            changed = bytearray(data or b"\0")
            changed[chance.randrange(len(changed))] = chance.randrange(256)
            target(bytes(changed))
