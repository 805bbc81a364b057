"""One path to the other nodes: a connection to one broker, kept up.

A datagram is the payload of one message on `<prefix>/<to>/<from>/<connection>`, with QoS 0.
"""

import asyncio
import itertools
import logging
import re
import secrets
import socket
import ssl
from collections.abc import Callable
from typing import Any

import aiomqtt

from gateway import limits
from gateway.bus.credentials import KeyFiles
from gateway.config.schema import BrokerSpec
from gateway.config.types import HostPort
from gateway.errors import InputError
from gateway.protocols.session.peer import Datagram
from gateway.tasks import Backoff

_KEEPALIVE_S = 2
_TIMEOUT_S = 3
_TOPIC = re.compile(r"[^/]+/[^/]+/([\w~-]{1,80})/([0-9a-f]{1,32})", re.ASCII)
_quiet = logging.getLogger(f"{__name__}.client")
_quiet.setLevel(logging.CRITICAL)


class _Client(aiomqtt.Client):
    """aiomqtt's `publish` takes a task, a timer and three turns of the loop. This writes at once."""

    _writing = False
    _waiting = 0

    def publish_now(self, topic: str, payload: bytes) -> None:
        paho = self._client
        paho.on_publish = None  # Nobody waits for it, and paho builds two objects for each call.
        if paho.want_write():  # The socket is full, and the loop is watching it.
            self._waiting += 1
            if self._waiting <= limits.BROKER_QUEUE:
                paho.publish(topic, payload)
            return
        self._writing, self._waiting = True, 0
        try:
            paho.publish(topic, payload)
            paho.loop_write()
        finally:
            self._writing = False
        if paho.want_write() and (sock := paho.socket()):
            self._on_socket_register_write(paho, None, sock)

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        if not self._writing:
            super()._on_socket_register_write(client, userdata, sock)

    def _on_socket_unregister_write(self, client: Any, userdata: Any, sock: Any) -> None:
        if not self._writing:
            super()._on_socket_unregister_write(client, userdata, sock)


class BrokerPath:
    def __init__(
        self,
        spec: BrokerSpec,
        prefix: str,
        instance: str,
        keys: KeyFiles,
        receive: Callable[[Datagram], object],
        on_state: Callable[[str | None], None],
    ) -> None:
        """`on_state` gets None when the broker is reached, and otherwise the cause."""
        self._client: _Client | None = None
        self._spec = spec
        self._prefix = prefix
        self._instance = instance
        self._keys = keys
        self._receive = receive
        self._on_state = on_state

    @property
    def connected(self) -> bool:
        return self._client is not None

    def send(self, datagram: Datagram) -> None:
        """Nothing is kept for a broker that is away: the session knows what is still worth sending."""
        if self._client:
            to, connection, payload = datagram
            self._client.publish_now(f"{self._prefix}/{to}/{self._instance}/{connection}", payload)

    async def run(self) -> None:
        backoff = Backoff(longest_s=0.4)
        for address in itertools.cycle(self._spec.address):
            try:
                await self._use(await asyncio.to_thread(self._credentials), address)
            except (aiomqtt.MqttError, OSError, InputError) as error:
                self._on_state(f"{address}: {error}")
            await backoff.wait()

    def _credentials(self) -> tuple[ssl.SSLContext | None, str | None]:
        """Read anew for each connection, so that a renewed certificate is used."""
        spec, context = self._spec, None
        if spec.tls and not spec.embedded_in:
            context = ssl.create_default_context(cafile=spec.ca or self._keys.authority)
            context.load_cert_chain(self._keys.certificate, self._keys.key)
        return context, spec.password.reveal() if spec.password else None

    async def _use(self, credentials: tuple[ssl.SSLContext | None, str | None], address: HostPort) -> None:
        arrived = self._arrived

        class Direct(asyncio.Queue[aiomqtt.Message]):
            """Hands each message on as it is read. So there is no queue to bound, and no task switch."""

            def put_nowait(self, item: aiomqtt.Message) -> None:
                arrived(item)

        async with _Client(
            *address,
            identifier=f"{self._prefix}-{self._instance.replace('~', '-')}-{secrets.token_hex(4)}",
            username=self._spec.username,
            password=credentials[1],
            tls_context=credentials[0],
            protocol=aiomqtt.ProtocolVersion.V311,
            clean_session=True,
            keepalive=_KEEPALIVE_S,
            timeout=_TIMEOUT_S,
            queue_type=Direct,
            logger=_quiet,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        ) as client:
            await client.subscribe(f"{self._prefix}/{self._instance}/+/+")
            self._client = client
            self._on_state(None)
            try:
                await anext(client.messages)  # Nothing is ever queued, so this can only raise.
            finally:
                self._client = None

    def _arrived(self, message: aiomqtt.Message) -> None:
        if found := _TOPIC.fullmatch(message.topic.value):
            self._receive(Datagram(found[1], found[2], message.payload))
