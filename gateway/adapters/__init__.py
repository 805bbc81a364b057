"""Adapters: one vendor protocol each. A plug-in needs only this module and `gateway.model`."""

from gateway.adapters.base import Adapter, AdapterSettings
from gateway.adapters.transport import Connection, Wired
from gateway.config.faults import Problem
from gateway.config.site import EndpointView
from gateway.core.port import Port
from gateway.tasks import now

__all__ = ["Adapter", "AdapterSettings", "Connection", "EndpointView", "Port", "Problem", "Wired", "now"]
