from gateway.model.v1 import common_pb2 as _common_pb2
from gateway.model.v1 import options_pb2 as _options_pb2
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class AnnouncementPhase(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    ANNOUNCEMENT_PHASE_UNKNOWN: _ClassVar[AnnouncementPhase]
    ANNOUNCEMENT_PHASE_IDLE: _ClassVar[AnnouncementPhase]
    ANNOUNCEMENT_PHASE_OFFERED: _ClassVar[AnnouncementPhase]
    ANNOUNCEMENT_PHASE_ACCEPTED: _ClassVar[AnnouncementPhase]
    ANNOUNCEMENT_PHASE_REFUSED: _ClassVar[AnnouncementPhase]
    ANNOUNCEMENT_PHASE_DEPARTED: _ClassVar[AnnouncementPhase]
    ANNOUNCEMENT_PHASE_ARRIVED: _ClassVar[AnnouncementPhase]

class AnnouncementAction(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    ANNOUNCEMENT_ACTION_UNKNOWN: _ClassVar[AnnouncementAction]
    ANNOUNCEMENT_ACTION_OFFER: _ClassVar[AnnouncementAction]
    ANNOUNCEMENT_ACTION_WITHDRAW: _ClassVar[AnnouncementAction]
    ANNOUNCEMENT_ACTION_DEPART: _ClassVar[AnnouncementAction]
ANNOUNCEMENT_PHASE_UNKNOWN: AnnouncementPhase
ANNOUNCEMENT_PHASE_IDLE: AnnouncementPhase
ANNOUNCEMENT_PHASE_OFFERED: AnnouncementPhase
ANNOUNCEMENT_PHASE_ACCEPTED: AnnouncementPhase
ANNOUNCEMENT_PHASE_REFUSED: AnnouncementPhase
ANNOUNCEMENT_PHASE_DEPARTED: AnnouncementPhase
ANNOUNCEMENT_PHASE_ARRIVED: AnnouncementPhase
ANNOUNCEMENT_ACTION_UNKNOWN: AnnouncementAction
ANNOUNCEMENT_ACTION_OFFER: AnnouncementAction
ANNOUNCEMENT_ACTION_WITHDRAW: AnnouncementAction
ANNOUNCEMENT_ACTION_DEPART: AnnouncementAction

class AnnouncementStatus(_message.Message):
    __slots__ = ("phase", "train")
    PHASE_FIELD_NUMBER: _ClassVar[int]
    TRAIN_FIELD_NUMBER: _ClassVar[int]
    phase: AnnouncementPhase
    train: str
    def __init__(self, phase: _Optional[_Union[AnnouncementPhase, str]] = ..., train: _Optional[str] = ...) -> None: ...

class AnnouncementCommand(_message.Message):
    __slots__ = ("action", "train")
    ACTION_FIELD_NUMBER: _ClassVar[int]
    TRAIN_FIELD_NUMBER: _ClassVar[int]
    action: AnnouncementAction
    train: str
    def __init__(self, action: _Optional[_Union[AnnouncementAction, str]] = ..., train: _Optional[str] = ...) -> None: ...

class BerthStatus(_message.Message):
    __slots__ = ("occupancy", "train")
    OCCUPANCY_FIELD_NUMBER: _ClassVar[int]
    TRAIN_FIELD_NUMBER: _ClassVar[int]
    occupancy: _common_pb2.Occupancy
    train: str
    def __init__(self, occupancy: _Optional[_Union[_common_pb2.Occupancy, str]] = ..., train: _Optional[str] = ...) -> None: ...
