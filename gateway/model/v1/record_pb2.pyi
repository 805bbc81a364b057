from gateway.model.v1 import object_pb2 as _object_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class TimeQuality(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    TIME_QUALITY_UNKNOWN: _ClassVar[TimeQuality]
    TIME_QUALITY_SYSTEM: _ClassVar[TimeQuality]
    TIME_QUALITY_SYNCHRONIZED: _ClassVar[TimeQuality]
    TIME_QUALITY_HOLDOVER: _ClassVar[TimeQuality]
TIME_QUALITY_UNKNOWN: TimeQuality
TIME_QUALITY_SYSTEM: TimeQuality
TIME_QUALITY_SYNCHRONIZED: TimeQuality
TIME_QUALITY_HOLDOVER: TimeQuality

class Record(_message.Message):
    __slots__ = ("time_us", "time_quality", "statuses", "command", "result", "event", "alarm")
    TIME_US_FIELD_NUMBER: _ClassVar[int]
    TIME_QUALITY_FIELD_NUMBER: _ClassVar[int]
    STATUSES_FIELD_NUMBER: _ClassVar[int]
    COMMAND_FIELD_NUMBER: _ClassVar[int]
    RESULT_FIELD_NUMBER: _ClassVar[int]
    EVENT_FIELD_NUMBER: _ClassVar[int]
    ALARM_FIELD_NUMBER: _ClassVar[int]
    time_us: int
    time_quality: TimeQuality
    statuses: _object_pb2.Statuses
    command: CommandRecord
    result: ResultRecord
    event: Event
    alarm: Alarm
    def __init__(self, time_us: _Optional[int] = ..., time_quality: _Optional[_Union[TimeQuality, str]] = ..., statuses: _Optional[_Union[_object_pb2.Statuses, _Mapping]] = ..., command: _Optional[_Union[CommandRecord, _Mapping]] = ..., result: _Optional[_Union[ResultRecord, _Mapping]] = ..., event: _Optional[_Union[Event, _Mapping]] = ..., alarm: _Optional[_Union[Alarm, _Mapping]] = ...) -> None: ...

class Records(_message.Message):
    __slots__ = ("records",)
    RECORDS_FIELD_NUMBER: _ClassVar[int]
    records: _containers.RepeatedCompositeFieldContainer[Record]
    def __init__(self, records: _Optional[_Iterable[_Union[Record, _Mapping]]] = ...) -> None: ...

class CommandRecord(_message.Message):
    __slots__ = ("command", "link", "interface")
    COMMAND_FIELD_NUMBER: _ClassVar[int]
    LINK_FIELD_NUMBER: _ClassVar[int]
    INTERFACE_FIELD_NUMBER: _ClassVar[int]
    command: _object_pb2.Command
    link: str
    interface: str
    def __init__(self, command: _Optional[_Union[_object_pb2.Command, _Mapping]] = ..., link: _Optional[str] = ..., interface: _Optional[str] = ...) -> None: ...

class ResultRecord(_message.Message):
    __slots__ = ("result", "object", "link", "interface")
    RESULT_FIELD_NUMBER: _ClassVar[int]
    OBJECT_FIELD_NUMBER: _ClassVar[int]
    LINK_FIELD_NUMBER: _ClassVar[int]
    INTERFACE_FIELD_NUMBER: _ClassVar[int]
    result: _object_pb2.Result
    object: str
    link: str
    interface: str
    def __init__(self, result: _Optional[_Union[_object_pb2.Result, _Mapping]] = ..., object: _Optional[str] = ..., link: _Optional[str] = ..., interface: _Optional[str] = ...) -> None: ...

class Event(_message.Message):
    __slots__ = ("name", "subject", "detail")
    NAME_FIELD_NUMBER: _ClassVar[int]
    SUBJECT_FIELD_NUMBER: _ClassVar[int]
    DETAIL_FIELD_NUMBER: _ClassVar[int]
    name: str
    subject: str
    detail: str
    def __init__(self, name: _Optional[str] = ..., subject: _Optional[str] = ..., detail: _Optional[str] = ...) -> None: ...

class Alarm(_message.Message):
    __slots__ = ("code", "subject", "detail", "active", "acknowledged_by", "count", "raised_us")
    CODE_FIELD_NUMBER: _ClassVar[int]
    SUBJECT_FIELD_NUMBER: _ClassVar[int]
    DETAIL_FIELD_NUMBER: _ClassVar[int]
    ACTIVE_FIELD_NUMBER: _ClassVar[int]
    ACKNOWLEDGED_BY_FIELD_NUMBER: _ClassVar[int]
    COUNT_FIELD_NUMBER: _ClassVar[int]
    RAISED_US_FIELD_NUMBER: _ClassVar[int]
    code: str
    subject: str
    detail: str
    active: bool
    acknowledged_by: str
    count: int
    raised_us: int
    def __init__(self, code: _Optional[str] = ..., subject: _Optional[str] = ..., detail: _Optional[str] = ..., active: _Optional[bool] = ..., acknowledged_by: _Optional[str] = ..., count: _Optional[int] = ..., raised_us: _Optional[int] = ...) -> None: ...
