"""Two nodes under random loss, reordering, duplication and restarts."""

import asyncio
import random

import pytest

from gateway.model import Outcome
from gateway.tasks import now
from tests.support.fabric import crossing_site, fabric, simulated


@pytest.mark.parametrize("seed", range(12))
@simulated
async def test_safety_rules_hold(tmp_path, seed):
    rng = random.Random(seed)
    async with fabric(tmp_path, crossing_site()) as net:
        weather = {"loss": 0, "delay_s": 0}

        def broker(sender, to, datagram):
            for _ in range(rng.choice((1, 1, 1, 2))):
                if rng.random() >= weather["loss"]:
                    net.deliver(to, datagram, rng.random() * weather["delay_s"])

        net.broker = broker
        superseded_at, commands, number, valid_samples = {}, [], 0, 0
        for step in range(1200):
            if step % 60 == 0:
                weather = {
                    "loss": rng.choice((0, 0.05, 0.3, 1)),
                    "delay_s": rng.choice((0.002, 0.05, 0.3, 2.5)),
                }
            if rng.random() < 0.004:
                node = rng.choice(("field", "station"))
                await net.kill(node)
                net.stubs["ixl"].shown.append(None)
                net.start(node)
                if node == "field":
                    superseded_at.setdefault(number, now())
            if rng.random() < 0.5:
                superseded_at.setdefault(number, now())
                number += 1
                net.report("post", vigilance="confirmed", received=number)
            if rng.random() < 0.1:
                commands.append((step, net.command("ixl", "post", f"train_telegram number={step + 1}")))
            await asyncio.sleep(0.05)
            if (state := net.state("ixl", "post")).known:
                valid_samples += 1
                assert now() - superseded_at.get(state["received"], now()) <= 1.8 + 0.02

        weather = {"loss": 0, "delay_s": 0}
        net.report("post", vigilance="confirmed", received=number + 1)
        await asyncio.sleep(8)
        assert net.state("ixl", "post")["received"] == number + 1
        assert valid_samples > 50

        last, unbroken = 0, False
        for status in net.stubs["ixl"].shown:
            if status and status.state.known:
                assert status.state["received"] == last + 1 if unbroken else status.state["received"] >= last
                last = status.state["received"]
            unbroken = bool(status and status.state.known)

        ran = [command.order["number"] - 1 for command in net.stubs["plc"].executed]
        assert ran and ran == sorted(set(ran))
        for step, task in commands:
            assert task.done()
            if not task.cancelled() and task.result().outcome is not Outcome.UNKNOWN:
                assert (step in ran) == task.result().accepted
