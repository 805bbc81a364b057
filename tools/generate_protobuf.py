"""Compile proto/ into gateway/model/v1, with a descriptor set that keeps the comments."""

import tempfile
from importlib.resources import files
from pathlib import Path

from grpc_tools import protoc

ROOT = Path(__file__).parent.parent
TARGET = ROOT / "gateway/model/v1"


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        arguments = [
            f"-I{ROOT / 'proto'}",
            f"-I{files('grpc_tools') / '_proto'}",
            f"--python_out={scratch}",
            f"--pyi_out={scratch}",
            f"--descriptor_set_out={TARGET / 'schema.binpb'}",
            "--include_source_info",
            *sorted(str(path) for path in ROOT.glob("proto/ixl/v1/*.proto")),
        ]
        if protoc.main(["protoc", *arguments]):
            raise SystemExit(1)
        for stale in TARGET.glob("*_pb2.py*"):
            stale.unlink()
        for made in Path(scratch, "ixl/v1").iterdir():
            code = made.read_text().replace("from ixl.v1 import", "from gateway.model.v1 import")
            (TARGET / made.name).write_text(code.replace("'ixl.v1.", "'gateway.model.v1."))


if __name__ == "__main__":
    main()
