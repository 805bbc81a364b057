from gateway.model.v1 import common_pb2 as _common_pb2
from gateway.model.v1 import options_pb2 as _options_pb2
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Vigilance(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    VIGILANCE_UNKNOWN: _ClassVar[Vigilance]
    VIGILANCE_MISSED: _ClassVar[Vigilance]
    VIGILANCE_DUE: _ClassVar[Vigilance]
    VIGILANCE_CONFIRMED: _ClassVar[Vigilance]

class KeeperAction(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    KEEPER_ACTION_UNKNOWN: _ClassVar[KeeperAction]
    KEEPER_ACTION_ANNOUNCE_APPROACH: _ClassVar[KeeperAction]
    KEEPER_ACTION_CLEAR_APPROACH: _ClassVar[KeeperAction]
    KEEPER_ACTION_CHECK_VIGILANCE: _ClassVar[KeeperAction]
    KEEPER_ACTION_TRAIN_TELEGRAM: _ClassVar[KeeperAction]
    KEEPER_ACTION_INCIDENT_TELEGRAM: _ClassVar[KeeperAction]
VIGILANCE_UNKNOWN: Vigilance
VIGILANCE_MISSED: Vigilance
VIGILANCE_DUE: Vigilance
VIGILANCE_CONFIRMED: Vigilance
KEEPER_ACTION_UNKNOWN: KeeperAction
KEEPER_ACTION_ANNOUNCE_APPROACH: KeeperAction
KEEPER_ACTION_CLEAR_APPROACH: KeeperAction
KEEPER_ACTION_CHECK_VIGILANCE: KeeperAction
KEEPER_ACTION_TRAIN_TELEGRAM: KeeperAction
KEEPER_ACTION_INCIDENT_TELEGRAM: KeeperAction

class KeeperStatus(_message.Message):
    __slots__ = ("vigilance", "approach", "received", "acknowledged")
    VIGILANCE_FIELD_NUMBER: _ClassVar[int]
    APPROACH_FIELD_NUMBER: _ClassVar[int]
    RECEIVED_FIELD_NUMBER: _ClassVar[int]
    ACKNOWLEDGED_FIELD_NUMBER: _ClassVar[int]
    vigilance: Vigilance
    approach: _common_pb2.Activation
    received: int
    acknowledged: int
    def __init__(self, vigilance: _Optional[_Union[Vigilance, str]] = ..., approach: _Optional[_Union[_common_pb2.Activation, str]] = ..., received: _Optional[int] = ..., acknowledged: _Optional[int] = ...) -> None: ...

class KeeperCommand(_message.Message):
    __slots__ = ("action", "number", "train", "text")
    ACTION_FIELD_NUMBER: _ClassVar[int]
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    TRAIN_FIELD_NUMBER: _ClassVar[int]
    TEXT_FIELD_NUMBER: _ClassVar[int]
    action: KeeperAction
    number: int
    train: str
    text: str
    def __init__(self, action: _Optional[_Union[KeeperAction, str]] = ..., number: _Optional[int] = ..., train: _Optional[str] = ..., text: _Optional[str] = ...) -> None: ...
