"""Notices renewed certificates and revocations while a node runs, and announces an expiry."""

import asyncio
import datetime
from collections.abc import Awaitable, Callable

from gateway.bus.credentials import Credentials, KeyFiles
from gateway.errors import InputError
from gateway.model import AlarmCode
from gateway.model.alarms import Alarms, set_alarm

_NOTICE = datetime.timedelta(days=30)
_LOOK_EVERY_S = 1.0


async def watch_credentials(
    keys: KeyFiles, alarms: Alarms, use: Callable[[Credentials], Awaitable[None]]
) -> None:
    """Files that cannot be used raise an alarm, and the credentials before them stay in force."""
    loaded, credentials = None, None
    while True:
        try:
            if (contents := await asyncio.to_thread(keys.contents)) != loaded:
                credentials, loaded = await asyncio.to_thread(Credentials.load, keys), contents
                await use(credentials)
            alarms.clear_alarm(AlarmCode.RELOAD_FAILED, "certificates")
        except (InputError, OSError) as error:
            alarms.raise_alarm(AlarmCode.RELOAD_FAILED, "certificates", str(error))
        if credentials:
            soon = credentials.expires - datetime.datetime.now(datetime.UTC) < _NOTICE
            set_alarm(
                alarms,
                AlarmCode.CERTIFICATE_EXPIRING,
                keys.name,
                f"on {credentials.expires:%Y-%m-%d}" if soon else None,
            )
        await asyncio.sleep(_LOOK_EVERY_S)
