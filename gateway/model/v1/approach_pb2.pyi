from gateway.model.v1 import common_pb2 as _common_pb2
from gateway.model.v1 import options_pb2 as _options_pb2
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Approach(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    APPROACH_UNKNOWN: _ClassVar[Approach]
    APPROACH_APPROACHING: _ClassVar[Approach]
    APPROACH_NONE: _ClassVar[Approach]

class ApproachAction(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    APPROACH_ACTION_UNKNOWN: _ClassVar[ApproachAction]
    APPROACH_ACTION_REQUEST_RELEASE: _ClassVar[ApproachAction]
APPROACH_UNKNOWN: Approach
APPROACH_APPROACHING: Approach
APPROACH_NONE: Approach
APPROACH_ACTION_UNKNOWN: ApproachAction
APPROACH_ACTION_REQUEST_RELEASE: ApproachAction

class ApproachStatus(_message.Message):
    __slots__ = ("train", "release")
    TRAIN_FIELD_NUMBER: _ClassVar[int]
    RELEASE_FIELD_NUMBER: _ClassVar[int]
    train: Approach
    release: _common_pb2.Permission
    def __init__(self, train: _Optional[_Union[Approach, str]] = ..., release: _Optional[_Union[_common_pb2.Permission, str]] = ...) -> None: ...

class ApproachCommand(_message.Message):
    __slots__ = ("action",)
    ACTION_FIELD_NUMBER: _ClassVar[int]
    action: ApproachAction
    def __init__(self, action: _Optional[_Union[ApproachAction, str]] = ...) -> None: ...
