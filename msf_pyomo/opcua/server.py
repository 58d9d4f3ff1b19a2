"""Reading and writing a server's nodes. Each call connects afresh, so an outage needs no care."""

import asyncio
import datetime as dt
from collections.abc import Awaitable, Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from asyncua import Client, ua
from asyncua.crypto import security_policies, uacrypto
from cryptography import x509

from msf_pyomo.errors import InputError, MsfError
from msf_pyomo.opcua.nodes import Node

T = TypeVar("T")
_LONGEST_TEXT = 250  # bytes: a controller's strings hold little more
_TYPES = {  # that a node may have for each kind of value. The first serves a node of any type.
    float: (ua.VariantType.Double, ua.VariantType.Float),
    str: (ua.VariantType.String, ua.VariantType.LocalizedText),
    dt.datetime: (ua.VariantType.DateTime, ua.VariantType.String),
}


class ServerError(MsfError):
    """The server cannot be reached, or refuses something."""


class Unreachable(ServerError):
    """There is no session with the server."""


class Sample(NamedTuple):
    """A node's value, or the `fault` in its place, and when its source last gave one."""

    value: Any
    fault: str
    updated: dt.datetime | None


@dataclass(frozen=True)
class Server:
    """An address, and what it takes to be let in. With a `certificate`, all is encrypted."""

    url: str
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    certificate: str | None = None
    private_key: str | None = None
    key_password: str | None = field(default=None, repr=False)
    server_certificate: str | None = None
    policy: str = "Basic256Sha256"
    timeout: float = 5.0

    def __post_init__(self) -> None:
        if not self.url.startswith("opc.tcp://") or "@" in self.url:
            raise InputError("The server's address must be as opc.tcp://HOST:4840, with no login.")
        if bool(self.certificate) != bool(self.private_key):
            raise InputError("Give --certificate and --private-key together.")
        if self.server_certificate and not self.certificate:
            raise InputError("--server-certificate needs --certificate and --private-key.")
        asyncio.run(self._check_files())

    async def _check_files(self) -> None:
        for path in filter(None, (self.certificate, self.server_certificate, self.private_key)):
            try:
                if path == self.private_key:
                    await uacrypto.load_private_key(Path(path), self.key_password)
                else:
                    await uacrypto.load_certificate(Path(path))
            except (OSError, TypeError, ValueError) as error:
                cause = getattr(error, "strerror", None) or "it must be DER, or PEM if named .pem"
                raise InputError(f"{path} cannot be read, or needs a password: {cause}.") from None

    def read(self, nodes: Iterable[Node]) -> list[Sample]:
        """Each node's present value."""
        request = ua.ReadParameters(TimestampsToReturn=ua.TimestampsToReturn.Both)
        request.NodesToRead = [ua.ReadValueId(node.id, ua.AttributeIds.Value) for node in nodes]
        return [_sample(found) for found in self._session(lambda c: c.uaclient.read(request))]

    def check(self, examples: Sequence[tuple[Node, float | str | dt.datetime]]) -> None:
        """Refuse a node that could not take such a value, without writing it."""

        async def each(client: Client) -> None:
            for node, value in examples:
                target = client.get_node(node.id)
                try:
                    _variant(value, await target.read_data_type_as_variant_type(), node)
                    if ua.AccessLevel.CurrentWrite not in await target.get_user_access_level():
                        raise InputError(f'"{node.text}" may not be written by this user.')
                except (ua.UaStatusCodeError, ServerError) as error:
                    raise InputError(f'"{node.text}" cannot take advice: {error}') from None

        self._session(each)

    def write(self, values: Sequence[tuple[Node, float | str | dt.datetime]]) -> None:
        """Write the values in their order, and stop at the first that is refused."""

        async def each(client: Client) -> None:
            for node, value in values:
                target = client.get_node(node.id)
                try:
                    variant = _variant(value, await target.read_data_type_as_variant_type(), node)
                    # A server may refuse a write that has a timestamp or a status.
                    await target.write_attribute(ua.AttributeIds.Value, ua.DataValue(variant, None))
                except ua.UaStatusCodeError as error:
                    raise ServerError(f'"{node.text}" cannot be written: {error}.') from None

        self._session(each)

    def _session(self, work: Callable[[Client], Awaitable[T]]) -> T:
        async def connected() -> T:
            async with await self._client() as client:
                return await work(client)

        try:
            return asyncio.run(connected())
        except (OSError, ua.UaError, asyncio.CancelledError) as error:
            raise Unreachable(f"{self.url}: {self._in_words(error)}.") from None
        except Exception as error:  # asyncua wraps a request's timeout in a plain Exception
            if isinstance(error.__cause__, OSError):
                raise Unreachable(f"{self.url}: {self._in_words(error.__cause__)}.") from None
            raise

    def _in_words(self, error: BaseException) -> str:
        if isinstance(error, TimeoutError):
            return f"no answer within {self.timeout:g} s"
        return str(error).rstrip(".") or type(error).__name__

    async def _client(self) -> Client:
        client = Client(self.url, timeout=self.timeout)
        if self.user:
            client.set_user(self.user)
            client.set_password(self.password or "")
        if self.certificate and self.private_key:
            # A server checks the client's name against that in its certificate.
            ours = await uacrypto.load_certificate(Path(self.certificate))
            for names in (e.value for e in ours.extensions):
                if isinstance(names, x509.SubjectAlternativeName):
                    uris = names.get_values_for_type(x509.UniformResourceIdentifier)
                    client.application_uri = next(iter(uris), client.application_uri)
            policy = getattr(security_policies, f"SecurityPolicy{self.policy}")
            files = self.certificate, self.private_key, self.key_password, self.server_certificate
            await client.set_security(policy, *files)
        return client


def _sample(found: ua.DataValue) -> Sample:
    if found.StatusCode is not None and not found.StatusCode.is_good():
        return Sample(None, found.StatusCode.name, None)
    updated = found.SourceTimestamp or found.ServerTimestamp
    value = found.Value.Value if found.Value else None
    return Sample(value, "", updated and updated.replace(tzinfo=dt.UTC))


def _variant(value: float | str | dt.datetime, wanted: ua.VariantType, node: Node) -> ua.Variant:
    """A value in the type that its node has."""
    types = next(types for kind, types in _TYPES.items() if isinstance(value, kind))
    wanted = types[0] if wanted == ua.VariantType.Variant else wanted
    if wanted not in types:
        names = " or ".join(kind.name for kind in types)
        raise ServerError(f'"{node.text}" holds {wanted.name}, and must hold {names}.')
    if wanted not in _TYPES[str]:
        return ua.Variant(value, wanted)
    text = value.isoformat() if isinstance(value, dt.datetime) else str(value)
    text = text.encode()[:_LONGEST_TEXT].decode(errors="ignore")
    return ua.Variant(text if wanted == ua.VariantType.String else ua.LocalizedText(text), wanted)
