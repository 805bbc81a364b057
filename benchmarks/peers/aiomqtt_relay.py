"""The relay that one would write first: one JSON message for each change, with no security and no supervision."""

import asyncio
import json
import socket
import sys

import aiomqtt


async def main(hop, device_port, broker_port):
    async with aiomqtt.Client(
        "127.0.0.1", broker_port, socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]
    ) as client:
        reader, writer = await asyncio.open_connection("127.0.0.1", device_port)
        if hop == "field":
            async for line in reader:
                if line != b"H\n":
                    _, name, lie = line.decode().strip().split(",")
                    await client.publish(
                        "points", json.dumps({"object": name, "position": "left" if lie == "L" else "right"})
                    )
        else:
            await client.subscribe("points")
            async for message in client.messages:
                status = json.loads(message.payload)
                writer.write(f"P,{status['object']},{status['position'][0].upper()}\n".encode())


asyncio.run(main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3])))
