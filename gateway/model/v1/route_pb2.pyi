from gateway.model.v1 import options_pb2 as _options_pb2
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class RoutePhase(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    ROUTE_PHASE_UNKNOWN: _ClassVar[RoutePhase]
    ROUTE_PHASE_IDLE: _ClassVar[RoutePhase]
    ROUTE_PHASE_SETTING: _ClassVar[RoutePhase]
    ROUTE_PHASE_LOCKED: _ClassVar[RoutePhase]
    ROUTE_PHASE_OCCUPIED: _ClassVar[RoutePhase]
    ROUTE_PHASE_CANCELLING: _ClassVar[RoutePhase]

class RouteAction(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    ROUTE_ACTION_UNKNOWN: _ClassVar[RouteAction]
    ROUTE_ACTION_SET: _ClassVar[RouteAction]
    ROUTE_ACTION_CANCEL: _ClassVar[RouteAction]
    ROUTE_ACTION_EMERGENCY_RELEASE: _ClassVar[RouteAction]
ROUTE_PHASE_UNKNOWN: RoutePhase
ROUTE_PHASE_IDLE: RoutePhase
ROUTE_PHASE_SETTING: RoutePhase
ROUTE_PHASE_LOCKED: RoutePhase
ROUTE_PHASE_OCCUPIED: RoutePhase
ROUTE_PHASE_CANCELLING: RoutePhase
ROUTE_ACTION_UNKNOWN: RouteAction
ROUTE_ACTION_SET: RouteAction
ROUTE_ACTION_CANCEL: RouteAction
ROUTE_ACTION_EMERGENCY_RELEASE: RouteAction

class RouteStatus(_message.Message):
    __slots__ = ("phase",)
    PHASE_FIELD_NUMBER: _ClassVar[int]
    phase: RoutePhase
    def __init__(self, phase: _Optional[_Union[RoutePhase, str]] = ...) -> None: ...

class RouteCommand(_message.Message):
    __slots__ = ("action",)
    ACTION_FIELD_NUMBER: _ClassVar[int]
    action: RouteAction
    def __init__(self, action: _Optional[_Union[RouteAction, str]] = ...) -> None: ...
