from gateway.model.v1 import record_pb2 as _record_pb2
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class DiagnosticsRequest(_message.Message):
    __slots__ = ("journal_id", "after_batch")
    JOURNAL_ID_FIELD_NUMBER: _ClassVar[int]
    AFTER_BATCH_FIELD_NUMBER: _ClassVar[int]
    journal_id: str
    after_batch: int
    def __init__(self, journal_id: _Optional[str] = ..., after_batch: _Optional[int] = ...) -> None: ...

class DiagnosticsReply(_message.Message):
    __slots__ = ("batch", "alarm", "peer", "health")
    BATCH_FIELD_NUMBER: _ClassVar[int]
    ALARM_FIELD_NUMBER: _ClassVar[int]
    PEER_FIELD_NUMBER: _ClassVar[int]
    HEALTH_FIELD_NUMBER: _ClassVar[int]
    batch: JournalBatch
    alarm: _record_pb2.Alarm
    peer: PeerHealth
    health: NodeHealth
    def __init__(self, batch: _Optional[_Union[JournalBatch, _Mapping]] = ..., alarm: _Optional[_Union[_record_pb2.Alarm, _Mapping]] = ..., peer: _Optional[_Union[PeerHealth, _Mapping]] = ..., health: _Optional[_Union[NodeHealth, _Mapping]] = ...) -> None: ...

class JournalBatch(_message.Message):
    __slots__ = ("journal_id", "number", "records")
    JOURNAL_ID_FIELD_NUMBER: _ClassVar[int]
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    RECORDS_FIELD_NUMBER: _ClassVar[int]
    journal_id: str
    number: int
    records: bytes
    def __init__(self, journal_id: _Optional[str] = ..., number: _Optional[int] = ..., records: _Optional[bytes] = ...) -> None: ...

class NodeHealth(_message.Message):
    __slots__ = ("version", "time_quality", "last_batch")
    VERSION_FIELD_NUMBER: _ClassVar[int]
    TIME_QUALITY_FIELD_NUMBER: _ClassVar[int]
    LAST_BATCH_FIELD_NUMBER: _ClassVar[int]
    version: str
    time_quality: _record_pb2.TimeQuality
    last_batch: int
    def __init__(self, version: _Optional[str] = ..., time_quality: _Optional[_Union[_record_pb2.TimeQuality, str]] = ..., last_batch: _Optional[int] = ...) -> None: ...

class PeerHealth(_message.Message):
    __slots__ = ("node", "up", "round_trip_us", "clock_offset_us")
    NODE_FIELD_NUMBER: _ClassVar[int]
    UP_FIELD_NUMBER: _ClassVar[int]
    ROUND_TRIP_US_FIELD_NUMBER: _ClassVar[int]
    CLOCK_OFFSET_US_FIELD_NUMBER: _ClassVar[int]
    node: str
    up: bool
    round_trip_us: int
    clock_offset_us: int
    def __init__(self, node: _Optional[str] = ..., up: _Optional[bool] = ..., round_trip_us: _Optional[int] = ..., clock_offset_us: _Optional[int] = ...) -> None: ...
