"""A broker inside a node, so that a site on one machine needs nothing else."""

import asyncio
import logging
from contextlib import suppress

from gateway import limits
from gateway.config.types import HostPort
from gateway.errors import InputError


async def start_broker(address: HostPort) -> "asyncio.Task[None]":
    """Listen now. The task serves until it is cancelled."""
    from amqtt.broker import Broker
    from amqtt.errors import BrokerError

    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    listener = {"type": "tcp", "bind": str(address), "max_connections": limits.BROKER_CLIENTS}
    plugins = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
    broker = Broker({"listeners": {"default": listener}, "plugins": plugins, "session_expiry_interval": 10})
    try:
        await broker.start()
    except BrokerError as error:
        raise InputError(
            f"the embedded broker cannot listen on {address}: {error.__cause__ or error}"
        ) from None

    async def serve() -> None:
        try:
            await asyncio.Future()
        finally:
            with suppress(Exception):
                await asyncio.wait_for(broker.shutdown(), 1)

    task = asyncio.create_task(serve())
    await asyncio.sleep(0)
    return task
