"""Adapters: one vendor protocol each. This module is all that a plug-in needs to import."""

from gateway.adapters.base import Adapter, AdapterSettings
from gateway.adapters.transport import Connection, Wired
from gateway.config.faults import Problem
from gateway.config.site import EndpointView
from gateway.core.port import Port

__all__ = ["Adapter", "AdapterSettings", "Connection", "EndpointView", "Port", "Problem", "Wired"]
