from gateway.model.v1 import common_pb2 as _common_pb2
from gateway.model.v1 import options_pb2 as _options_pb2
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Position(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    POSITION_UNKNOWN: _ClassVar[Position]
    POSITION_UNDETECTED: _ClassVar[Position]
    POSITION_LEFT: _ClassVar[Position]
    POSITION_RIGHT: _ClassVar[Position]
    POSITION_TRAILED: _ClassVar[Position]

class PointAction(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    POINT_ACTION_UNKNOWN: _ClassVar[PointAction]
    POINT_ACTION_MOVE_LEFT: _ClassVar[PointAction]
    POINT_ACTION_MOVE_RIGHT: _ClassVar[PointAction]
    POINT_ACTION_FORCE_LEFT: _ClassVar[PointAction]
    POINT_ACTION_FORCE_RIGHT: _ClassVar[PointAction]
POSITION_UNKNOWN: Position
POSITION_UNDETECTED: Position
POSITION_LEFT: Position
POSITION_RIGHT: Position
POSITION_TRAILED: Position
POINT_ACTION_UNKNOWN: PointAction
POINT_ACTION_MOVE_LEFT: PointAction
POINT_ACTION_MOVE_RIGHT: PointAction
POINT_ACTION_FORCE_LEFT: PointAction
POINT_ACTION_FORCE_RIGHT: PointAction

class PointStatus(_message.Message):
    __slots__ = ("position", "locked")
    POSITION_FIELD_NUMBER: _ClassVar[int]
    LOCKED_FIELD_NUMBER: _ClassVar[int]
    position: Position
    locked: _common_pb2.Activation
    def __init__(self, position: _Optional[_Union[Position, str]] = ..., locked: _Optional[_Union[_common_pb2.Activation, str]] = ...) -> None: ...

class PointCommand(_message.Message):
    __slots__ = ("action",)
    ACTION_FIELD_NUMBER: _ClassVar[int]
    action: PointAction
    def __init__(self, action: _Optional[_Union[PointAction, str]] = ...) -> None: ...
