from gateway.model.v1 import common_pb2 as _common_pb2
from gateway.model.v1 import options_pb2 as _options_pb2
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Indication(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    INDICATION_UNKNOWN: _ClassVar[Indication]
    INDICATION_STOP: _ClassVar[Indication]
    INDICATION_DARK: _ClassVar[Indication]
    INDICATION_PROCEED: _ClassVar[Indication]
    INDICATION_SUBSTITUTE: _ClassVar[Indication]
    INDICATION_SHUNT: _ClassVar[Indication]

class Speed(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    SPEED_UNKNOWN: _ClassVar[Speed]
    SPEED_STOP: _ClassVar[Speed]
    SPEED_40: _ClassVar[Speed]
    SPEED_50: _ClassVar[Speed]
    SPEED_60: _ClassVar[Speed]
    SPEED_70: _ClassVar[Speed]
    SPEED_80: _ClassVar[Speed]
    SPEED_90: _ClassVar[Speed]
    SPEED_100: _ClassVar[Speed]
    SPEED_110: _ClassVar[Speed]
    SPEED_120: _ClassVar[Speed]
    SPEED_130: _ClassVar[Speed]
    SPEED_140: _ClassVar[Speed]
    SPEED_150: _ClassVar[Speed]
    SPEED_TWO_SECTIONS: _ClassVar[Speed]
    SPEED_LINE: _ClassVar[Speed]

class SignalAction(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    SIGNAL_ACTION_UNKNOWN: _ClassVar[SignalAction]
    SIGNAL_ACTION_STOP: _ClassVar[SignalAction]
    SIGNAL_ACTION_SUBSTITUTE: _ClassVar[SignalAction]
    SIGNAL_ACTION_SHOW: _ClassVar[SignalAction]
INDICATION_UNKNOWN: Indication
INDICATION_STOP: Indication
INDICATION_DARK: Indication
INDICATION_PROCEED: Indication
INDICATION_SUBSTITUTE: Indication
INDICATION_SHUNT: Indication
SPEED_UNKNOWN: Speed
SPEED_STOP: Speed
SPEED_40: Speed
SPEED_50: Speed
SPEED_60: Speed
SPEED_70: Speed
SPEED_80: Speed
SPEED_90: Speed
SPEED_100: Speed
SPEED_110: Speed
SPEED_120: Speed
SPEED_130: Speed
SPEED_140: Speed
SPEED_150: Speed
SPEED_TWO_SECTIONS: Speed
SPEED_LINE: Speed
SIGNAL_ACTION_UNKNOWN: SignalAction
SIGNAL_ACTION_STOP: SignalAction
SIGNAL_ACTION_SUBSTITUTE: SignalAction
SIGNAL_ACTION_SHOW: SignalAction

class SignalStatus(_message.Message):
    __slots__ = ("indication", "speed", "next_speed", "speed_indicator", "pre_indicator")
    INDICATION_FIELD_NUMBER: _ClassVar[int]
    SPEED_FIELD_NUMBER: _ClassVar[int]
    NEXT_SPEED_FIELD_NUMBER: _ClassVar[int]
    SPEED_INDICATOR_FIELD_NUMBER: _ClassVar[int]
    PRE_INDICATOR_FIELD_NUMBER: _ClassVar[int]
    indication: Indication
    speed: Speed
    next_speed: Speed
    speed_indicator: _common_pb2.Health
    pre_indicator: _common_pb2.Health
    def __init__(self, indication: _Optional[_Union[Indication, str]] = ..., speed: _Optional[_Union[Speed, str]] = ..., next_speed: _Optional[_Union[Speed, str]] = ..., speed_indicator: _Optional[_Union[_common_pb2.Health, str]] = ..., pre_indicator: _Optional[_Union[_common_pb2.Health, str]] = ...) -> None: ...

class SignalCommand(_message.Message):
    __slots__ = ("action", "indication", "speed", "next_speed")
    ACTION_FIELD_NUMBER: _ClassVar[int]
    INDICATION_FIELD_NUMBER: _ClassVar[int]
    SPEED_FIELD_NUMBER: _ClassVar[int]
    NEXT_SPEED_FIELD_NUMBER: _ClassVar[int]
    action: SignalAction
    indication: Indication
    speed: Speed
    next_speed: Speed
    def __init__(self, action: _Optional[_Union[SignalAction, str]] = ..., indication: _Optional[_Union[Indication, str]] = ..., speed: _Optional[_Union[Speed, str]] = ..., next_speed: _Optional[_Union[Speed, str]] = ...) -> None: ...
