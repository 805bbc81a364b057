"""The `.proto` files as tables, from the descriptors that were compiled with their comments."""

from pathlib import Path
from typing import Any, NamedTuple

from google.protobuf.descriptor_pb2 import FieldDescriptorProto, FileDescriptorSet

from gateway.model import v1
from gateway.model.v1 import options_pb2

_MESSAGES, _ENUMS, _MEMBERS = 4, 5, 2  # Field numbers, by which a comment names its place.
_FIRST = ("session", "object", "common")


class Table(NamedTuple):
    name: str
    comment: str
    is_enum: bool
    rows: list[tuple[int, str, str, str]]  # The number, the name, the type or the marks, and the comment.


def _type(message: Any, field: Any) -> str:
    name = (
        field.type_name.rpartition(".")[2]
        or FieldDescriptorProto.Type.Name(field.type).removeprefix("TYPE_").lower()
    )
    if field.HasField("oneof_index"):
        return f"{name}, one of `{message.oneof_decl[field.oneof_index].name}`"
    return f"repeated {name}" if field.label == field.LABEL_REPEATED else name


def _marks(_: Any, value: Any) -> str:
    options = value.options.Extensions
    marks = ["restrictive"] * options[options_pb2.restrictive] + ["special"] * options[options_pb2.special]
    return ", ".join(
        marks + [f"falls to {options[options_pb2.falls_to]}"] * bool(options[options_pb2.falls_to])
    )


def describe_schema() -> dict[str, list[Table]]:
    files = FileDescriptorSet.FromString((Path(v1.__path__[0]) / "schema.binpb").read_bytes()).file
    described = {}
    for file in sorted(files, key=lambda each: ((*_FIRST, stem := Path(each.name).stem).index(stem), stem)):
        comments = {
            tuple(each.path): " ".join((each.leading_comments + each.trailing_comments).split())
            for each in file.source_code_info.location
        }
        tables = []
        parts: list[tuple[int, Any, str, Any]] = [
            (_MESSAGES, file.message_type, "field", _type),
            (_ENUMS, file.enum_type, "value", _marks),
        ]
        for place, definitions, members, describe in parts if file.package == "ixl.v1" else ():
            for index, each in enumerate(definitions):
                rows = [
                    (
                        member.number,
                        member.name,
                        describe(each, member),
                        comments[place, index, _MEMBERS, number],
                    )
                    for number, member in enumerate(getattr(each, members))
                ]
                tables.append(Table(each.name, comments[place, index], place == _ENUMS, rows))
        if tables:
            described[file.name] = tables
    return described
