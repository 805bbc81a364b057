from gateway.model.v1 import options_pb2 as _options_pb2
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from typing import ClassVar as _ClassVar

DESCRIPTOR: _descriptor.FileDescriptor

class Occupancy(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    OCCUPANCY_UNKNOWN: _ClassVar[Occupancy]
    OCCUPANCY_OCCUPIED: _ClassVar[Occupancy]
    OCCUPANCY_CLEAR: _ClassVar[Occupancy]

class Activation(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    ACTIVATION_UNKNOWN: _ClassVar[Activation]
    ACTIVATION_INACTIVE: _ClassVar[Activation]
    ACTIVATION_ACTIVE: _ClassVar[Activation]

class Health(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    HEALTH_UNKNOWN: _ClassVar[Health]
    HEALTH_FAULTY: _ClassVar[Health]
    HEALTH_WORKING: _ClassVar[Health]

class Restriction(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    RESTRICTION_UNKNOWN: _ClassVar[Restriction]
    RESTRICTION_IMPOSED: _ClassVar[Restriction]
    RESTRICTION_LIFTED: _ClassVar[Restriction]

class Permission(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    PERMISSION_UNKNOWN: _ClassVar[Permission]
    PERMISSION_WITHHELD: _ClassVar[Permission]
    PERMISSION_GRANTED: _ClassVar[Permission]
OCCUPANCY_UNKNOWN: Occupancy
OCCUPANCY_OCCUPIED: Occupancy
OCCUPANCY_CLEAR: Occupancy
ACTIVATION_UNKNOWN: Activation
ACTIVATION_INACTIVE: Activation
ACTIVATION_ACTIVE: Activation
HEALTH_UNKNOWN: Health
HEALTH_FAULTY: Health
HEALTH_WORKING: Health
RESTRICTION_UNKNOWN: Restriction
RESTRICTION_IMPOSED: Restriction
RESTRICTION_LIFTED: Restriction
PERMISSION_UNKNOWN: Permission
PERMISSION_WITHHELD: Permission
PERMISSION_GRANTED: Permission
