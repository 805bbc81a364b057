from google.protobuf import descriptor_pb2 as _descriptor_pb2
from google.protobuf import descriptor as _descriptor
from typing import ClassVar as _ClassVar

DESCRIPTOR: _descriptor.FileDescriptor
RESTRICTIVE_FIELD_NUMBER: _ClassVar[int]
restrictive: _descriptor.FieldDescriptor
SPECIAL_FIELD_NUMBER: _ClassVar[int]
special: _descriptor.FieldDescriptor
FALLS_TO_FIELD_NUMBER: _ClassVar[int]
falls_to: _descriptor.FieldDescriptor
