from gateway.model.v1 import common_pb2 as _common_pb2
from gateway.model.v1 import options_pb2 as _options_pb2
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class SectionUse(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    SECTION_USE_UNKNOWN: _ClassVar[SectionUse]
    SECTION_USE_NONE: _ClassVar[SectionUse]
    SECTION_USE_TRAIN_ROUTE: _ClassVar[SectionUse]
    SECTION_USE_SHUNTING_ROUTE: _ClassVar[SectionUse]

class SectionAction(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    SECTION_ACTION_UNKNOWN: _ClassVar[SectionAction]
    SECTION_ACTION_RESET: _ClassVar[SectionAction]
SECTION_USE_UNKNOWN: SectionUse
SECTION_USE_NONE: SectionUse
SECTION_USE_TRAIN_ROUTE: SectionUse
SECTION_USE_SHUNTING_ROUTE: SectionUse
SECTION_ACTION_UNKNOWN: SectionAction
SECTION_ACTION_RESET: SectionAction

class SectionStatus(_message.Message):
    __slots__ = ("occupancy", "use", "detection")
    OCCUPANCY_FIELD_NUMBER: _ClassVar[int]
    USE_FIELD_NUMBER: _ClassVar[int]
    DETECTION_FIELD_NUMBER: _ClassVar[int]
    occupancy: _common_pb2.Occupancy
    use: SectionUse
    detection: _common_pb2.Health
    def __init__(self, occupancy: _Optional[_Union[_common_pb2.Occupancy, str]] = ..., use: _Optional[_Union[SectionUse, str]] = ..., detection: _Optional[_Union[_common_pb2.Health, str]] = ...) -> None: ...

class SectionCommand(_message.Message):
    __slots__ = ("action",)
    ACTION_FIELD_NUMBER: _ClassVar[int]
    action: SectionAction
    def __init__(self, action: _Optional[_Union[SectionAction, str]] = ...) -> None: ...
