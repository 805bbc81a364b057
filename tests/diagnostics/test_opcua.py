import asyncio

import pytest
from asyncua import Client, ua
from asyncua.crypto.cert_gen import setup_self_signed_certificate
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256
from cryptography.x509.oid import ExtendedKeyUsageOID

from tests.support.fabric import crossing_site, until
from tests.support.live import live
from tests.support.processes import free_port, listening


async def keys(folder, name):
    files = folder / f"{name}.pem", folder / f"{name}.der"
    await setup_self_signed_certificate(
        *files, f"urn:{name}", "localhost", [ExtendedKeyUsageOID.CLIENT_AUTH], {}
    )
    return files


async def client_of(port, name=None, files=None):
    client = Client(f"opc.tcp://127.0.0.1:{port}/", timeout=20)
    if name:
        client.application_uri = f"urn:{name}"
        await client.set_security(SecurityPolicyBasic256Sha256, str(files[1]), str(files[0]))
    return client


@pytest.mark.xdist_group("heavy")
@pytest.mark.parametrize("model", ["own", "eulynx"])
async def test_a_client_sees_a_crossing_change_and_can_write_nothing(tmp_path, request, model):
    known, stranger, port = await keys(tmp_path, "known"), await keys(tmp_path, "stranger"), free_port()
    opcua = {"listen": port, "clients": [str(known[1])]}
    if model == "eulynx":
        opcua["nodeset"] = str(request.getfixturevalue("vectors") / "sdi/eulynx.generic.bl4r3.rev01.xml")
    site = crossing_site(nodes={"station": {}, "field": {"opcua": opcua}})
    site["objects"] |= {kind: {"kind": kind, "owner": "oc"} for kind in ("point", "signal", "section")}
    site["endpoints"]["oc"] = site["endpoints"]["plc"] | {"role": "OC"}
    async with live(tmp_path, site) as net:
        await until(
            lambda: listening(port) or any(code == "DIAGNOSTICS_FAILED" for code, _ in net.alarms("field")),
            120,
        )
        assert listening(port), list(net.nodes["field"].logbook.alarms)
        async with await client_of(port, "known", known) as client:
            crossing = client.get_node(
                ua.NodeId("lx", await client.get_namespace_index("urn:ixl-gateway:model:1"))
            )
            children = {(await each.read_browse_name()).Name: each for each in await crossing.get_children()}
            variable, closed = (
                (children["protection"], "protected") if model == "own" else (children["FunctionalStatus"], 3)
            )
            if model == "eulynx":
                assert (
                    await client.get_node(await crossing.read_type_definition()).read_browse_name()
                ).Name == "LevelCrossingType"

            async def shows(good):
                async with asyncio.timeout(10):
                    while (
                        value := await variable.read_data_value(raise_on_bad_status=False)
                    ).StatusCode.is_good() != good:
                        await asyncio.sleep(0.05)
                return value.Value.Value

            await shows(good=False)
            net.report("lx", protection="protected")
            assert await shows(good=True) == closed
            with pytest.raises(ua.UaStatusCodeError):
                await variable.write_value(closed)
            net.nodes["field"].core.ports["plc"].lose("unplugged")
            assert await shows(good=False) != closed
        for refused in (await client_of(port), await client_of(port, "stranger", stranger)):
            with pytest.raises((ua.UaError, OSError)):
                async with refused:
                    await refused.nodes.objects.get_children()
