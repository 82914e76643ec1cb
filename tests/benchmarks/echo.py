"""The least that an aiomqtt service can do: send each message back."""

import asyncio
import socket
import sys

import aiomqtt


async def main(port):
    options = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]
    async with aiomqtt.Client("127.0.0.1", port, protocol=aiomqtt.ProtocolVersion.V5, socket_options=options) as client:
        await client.subscribe("edaemon/echo/demand", qos=1)
        print("ready", flush=True)
        async for message in client.messages:
            await client.publish("edaemon/echo/setpoints", message.payload, qos=1)


if __name__ == "__main__":
    asyncio.run(main(int(sys.argv[1])))
