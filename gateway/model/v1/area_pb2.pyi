from gateway.model.v1 import options_pb2 as _options_pb2
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Control(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    CONTROL_UNKNOWN: _ClassVar[Control]
    CONTROL_VACANT: _ClassVar[Control]
    CONTROL_HELD: _ClassVar[Control]
    CONTROL_OFFERED: _ClassVar[Control]

class AreaAction(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    AREA_ACTION_UNKNOWN: _ClassVar[AreaAction]
    AREA_ACTION_OFFER: _ClassVar[AreaAction]
    AREA_ACTION_ACCEPT: _ClassVar[AreaAction]
    AREA_ACTION_WITHDRAW: _ClassVar[AreaAction]
    AREA_ACTION_TAKE_OVER: _ClassVar[AreaAction]
CONTROL_UNKNOWN: Control
CONTROL_VACANT: Control
CONTROL_HELD: Control
CONTROL_OFFERED: Control
AREA_ACTION_UNKNOWN: AreaAction
AREA_ACTION_OFFER: AreaAction
AREA_ACTION_ACCEPT: AreaAction
AREA_ACTION_WITHDRAW: AreaAction
AREA_ACTION_TAKE_OVER: AreaAction

class AreaStatus(_message.Message):
    __slots__ = ("control", "controller", "offered_to")
    CONTROL_FIELD_NUMBER: _ClassVar[int]
    CONTROLLER_FIELD_NUMBER: _ClassVar[int]
    OFFERED_TO_FIELD_NUMBER: _ClassVar[int]
    control: Control
    controller: str
    offered_to: str
    def __init__(self, control: _Optional[_Union[Control, str]] = ..., controller: _Optional[str] = ..., offered_to: _Optional[str] = ...) -> None: ...

class AreaCommand(_message.Message):
    __slots__ = ("action", "centre")
    ACTION_FIELD_NUMBER: _ClassVar[int]
    CENTRE_FIELD_NUMBER: _ClassVar[int]
    action: AreaAction
    centre: str
    def __init__(self, action: _Optional[_Union[AreaAction, str]] = ..., centre: _Optional[str] = ...) -> None: ...
