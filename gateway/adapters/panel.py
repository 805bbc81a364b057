"""An endpoint without equipment: people work it through the dashboard or `send`, or it only observes."""

import asyncio
from collections.abc import Iterator

from gateway.adapters.base import Adapter, AdapterSettings
from gateway.config.faults import Problem
from gateway.config.site import EndpointView


class PanelSettings(AdapterSettings):
    def check(self, view: EndpointView) -> Iterator[Problem]:
        for name in view.owned:
            yield Problem((), f"a panel has no equipment that could report {name!r}")


class PanelAdapter(Adapter[PanelSettings]):
    Settings = PanelSettings

    async def run(self) -> None:
        await asyncio.Future()
