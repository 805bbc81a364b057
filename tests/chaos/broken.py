"""A node with two safety rules deliberately broken, to show that the observer notices."""

from gateway.cli import main
from gateway.core.port import Port

sound = Port.execute


async def twice(port, command):
    await sound(port, command)
    return await sound(port, command)


if __name__ == "__main__":
    Port.lose = lambda *_, **__: None
    Port.execute = twice
    main()
