from gateway.model.v1 import common_pb2 as _common_pb2
from gateway.model.v1 import options_pb2 as _options_pb2
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class AccessKind(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    ACCESS_KIND_UNKNOWN: _ClassVar[AccessKind]
    ACCESS_KIND_NO_ACCESS: _ClassVar[AccessKind]
    ACCESS_KIND_WORK_TRACK: _ClassVar[AccessKind]
    ACCESS_KIND_OUT_OF_SERVICE: _ClassVar[AccessKind]
    ACCESS_KIND_EMERGENCY_TRAIN: _ClassVar[AccessKind]
    ACCESS_KIND_SECONDARY_VEHICLE: _ClassVar[AccessKind]
    ACCESS_KIND_WORK_TEAM: _ClassVar[AccessKind]
    ACCESS_KIND_CROSSING_DEGRADED: _ClassVar[AccessKind]
    ACCESS_KIND_CLEARANCE_CHECK: _ClassVar[AccessKind]
    ACCESS_KIND_SECTION_CHECK: _ClassVar[AccessKind]
    ACCESS_KIND_NO_ELECTRIC_TRAINS: _ClassVar[AccessKind]
    ACCESS_KIND_EXTRAORDINARY_TRANSPORT: _ClassVar[AccessKind]
    ACCESS_KIND_CATENARY_OFF: _ClassVar[AccessKind]
    ACCESS_KIND_WRITTEN_ORDER: _ClassVar[AccessKind]

class BoundaryAction(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    BOUNDARY_ACTION_UNKNOWN: _ClassVar[BoundaryAction]
    BOUNDARY_ACTION_PROVIDE_FLANK: _ClassVar[BoundaryAction]
    BOUNDARY_ACTION_CANCEL_FLANK: _ClassVar[BoundaryAction]
    BOUNDARY_ACTION_RESTRICT_ACCESS: _ClassVar[BoundaryAction]
    BOUNDARY_ACTION_LIFT_ACCESS: _ClassVar[BoundaryAction]
ACCESS_KIND_UNKNOWN: AccessKind
ACCESS_KIND_NO_ACCESS: AccessKind
ACCESS_KIND_WORK_TRACK: AccessKind
ACCESS_KIND_OUT_OF_SERVICE: AccessKind
ACCESS_KIND_EMERGENCY_TRAIN: AccessKind
ACCESS_KIND_SECONDARY_VEHICLE: AccessKind
ACCESS_KIND_WORK_TEAM: AccessKind
ACCESS_KIND_CROSSING_DEGRADED: AccessKind
ACCESS_KIND_CLEARANCE_CHECK: AccessKind
ACCESS_KIND_SECTION_CHECK: AccessKind
ACCESS_KIND_NO_ELECTRIC_TRAINS: AccessKind
ACCESS_KIND_EXTRAORDINARY_TRANSPORT: AccessKind
ACCESS_KIND_CATENARY_OFF: AccessKind
ACCESS_KIND_WRITTEN_ORDER: AccessKind
BOUNDARY_ACTION_UNKNOWN: BoundaryAction
BOUNDARY_ACTION_PROVIDE_FLANK: BoundaryAction
BOUNDARY_ACTION_CANCEL_FLANK: BoundaryAction
BOUNDARY_ACTION_RESTRICT_ACCESS: BoundaryAction
BOUNDARY_ACTION_LIFT_ACCESS: BoundaryAction

class BoundaryStatus(_message.Message):
    __slots__ = ("access", "access_kind", "flank_protection")
    ACCESS_FIELD_NUMBER: _ClassVar[int]
    ACCESS_KIND_FIELD_NUMBER: _ClassVar[int]
    FLANK_PROTECTION_FIELD_NUMBER: _ClassVar[int]
    access: _common_pb2.Restriction
    access_kind: AccessKind
    flank_protection: _common_pb2.Activation
    def __init__(self, access: _Optional[_Union[_common_pb2.Restriction, str]] = ..., access_kind: _Optional[_Union[AccessKind, str]] = ..., flank_protection: _Optional[_Union[_common_pb2.Activation, str]] = ...) -> None: ...

class BoundaryCommand(_message.Message):
    __slots__ = ("action", "access_kind")
    ACTION_FIELD_NUMBER: _ClassVar[int]
    ACCESS_KIND_FIELD_NUMBER: _ClassVar[int]
    action: BoundaryAction
    access_kind: AccessKind
    def __init__(self, action: _Optional[_Union[BoundaryAction, str]] = ..., access_kind: _Optional[_Union[AccessKind, str]] = ...) -> None: ...
