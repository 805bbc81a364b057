from gateway.model.v1 import common_pb2 as _common_pb2
from gateway.model.v1 import options_pb2 as _options_pb2
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Direction(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    DIRECTION_UNKNOWN: _ClassVar[Direction]
    DIRECTION_NEUTRAL: _ClassVar[Direction]
    DIRECTION_REQUESTING: _ClassVar[Direction]
    DIRECTION_REQUESTED: _ClassVar[Direction]
    DIRECTION_OUTGOING: _ClassVar[Direction]
    DIRECTION_INCOMING: _ClassVar[Direction]
    DIRECTION_RETURNING: _ClassVar[Direction]

class BlockAction(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    BLOCK_ACTION_UNKNOWN: _ClassVar[BlockAction]
    BLOCK_ACTION_WBL: _ClassVar[BlockAction]
    BLOCK_ACTION_OWBL: _ClassVar[BlockAction]
    BLOCK_ACTION_POZ: _ClassVar[BlockAction]
    BLOCK_ACTION_PO: _ClassVar[BlockAction]
    BLOCK_ACTION_KO: _ClassVar[BlockAction]
    BLOCK_ACTION_DPO: _ClassVar[BlockAction]
    BLOCK_ACTION_DKO: _ClassVar[BlockAction]
    BLOCK_ACTION_PZK: _ClassVar[BlockAction]
    BLOCK_ACTION_ZWBL: _ClassVar[BlockAction]
    BLOCK_ACTION_STOP: _ClassVar[BlockAction]
    BLOCK_ACTION_CANCEL_STOP: _ClassVar[BlockAction]
    BLOCK_ACTION_EMERGENCY_CHANGE: _ClassVar[BlockAction]
    BLOCK_ACTION_EXIT_SET: _ClassVar[BlockAction]
    BLOCK_ACTION_EXIT_RELEASED: _ClassVar[BlockAction]
DIRECTION_UNKNOWN: Direction
DIRECTION_NEUTRAL: Direction
DIRECTION_REQUESTING: Direction
DIRECTION_REQUESTED: Direction
DIRECTION_OUTGOING: Direction
DIRECTION_INCOMING: Direction
DIRECTION_RETURNING: Direction
BLOCK_ACTION_UNKNOWN: BlockAction
BLOCK_ACTION_WBL: BlockAction
BLOCK_ACTION_OWBL: BlockAction
BLOCK_ACTION_POZ: BlockAction
BLOCK_ACTION_PO: BlockAction
BLOCK_ACTION_KO: BlockAction
BLOCK_ACTION_DPO: BlockAction
BLOCK_ACTION_DKO: BlockAction
BLOCK_ACTION_PZK: BlockAction
BLOCK_ACTION_ZWBL: BlockAction
BLOCK_ACTION_STOP: BlockAction
BLOCK_ACTION_CANCEL_STOP: BlockAction
BLOCK_ACTION_EMERGENCY_CHANGE: BlockAction
BLOCK_ACTION_EXIT_SET: BlockAction
BLOCK_ACTION_EXIT_RELEASED: BlockAction

class BlockStatus(_message.Message):
    __slots__ = ("direction", "line", "departure", "arrival", "stop")
    DIRECTION_FIELD_NUMBER: _ClassVar[int]
    LINE_FIELD_NUMBER: _ClassVar[int]
    DEPARTURE_FIELD_NUMBER: _ClassVar[int]
    ARRIVAL_FIELD_NUMBER: _ClassVar[int]
    STOP_FIELD_NUMBER: _ClassVar[int]
    direction: Direction
    line: _common_pb2.Occupancy
    departure: _common_pb2.Permission
    arrival: _common_pb2.Activation
    stop: _common_pb2.Restriction
    def __init__(self, direction: _Optional[_Union[Direction, str]] = ..., line: _Optional[_Union[_common_pb2.Occupancy, str]] = ..., departure: _Optional[_Union[_common_pb2.Permission, str]] = ..., arrival: _Optional[_Union[_common_pb2.Activation, str]] = ..., stop: _Optional[_Union[_common_pb2.Restriction, str]] = ...) -> None: ...

class BlockCommand(_message.Message):
    __slots__ = ("action",)
    ACTION_FIELD_NUMBER: _ClassVar[int]
    action: BlockAction
    def __init__(self, action: _Optional[_Union[BlockAction, str]] = ...) -> None: ...
