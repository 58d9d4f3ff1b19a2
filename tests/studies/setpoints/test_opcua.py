"""The manual's OPC UA script, against a real server on loopback that is stopped midway."""

import asyncio
import datetime as dt
import json
import socket

import pytest
from asyncua import Server, ua

import msf_pyomo as msf
from docs.opcua_advisor import ADVICE, LOOPS, Advisor

READINGS = {
    "seawater_temperature": ("TI100", 32.0, "degC"),
    "top_brine_temperature_setpoint": ("TIC110.SP", 91.0, "degC"),
    "recycle_flow_setpoint": ("FIC120.SP", 6350.0, "t/h"),
    "seawater_flow_setpoint": ("FIC130.SP", 11300.0, "t/h"),
    "reject_flow_setpoint": ("FIC140.SP", 5620.0, "t/h"),
}


async def started(url):
    server = Server()
    await server.init()
    server.set_endpoint(url)
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    await server.register_namespace("urn:synthetic-distiller")
    nodes = {f"ns=2;s={tag}": value for tag, value, _ in READINGS.values()}
    advice = dict.fromkeys(LOOPS, 0.0) | {"status": "", "reason": ""}
    advice["valid_until"] = dt.datetime.now(dt.UTC)
    for node, value in (nodes | {ADVICE + name: v for name, v in advice.items()}).items():
        variable = await server.nodes.objects.add_variable(node, node.rpartition("=")[2], value)
        await variable.set_writable(node.startswith(ADVICE))
    await server.start()
    return server


@pytest.mark.slow
def test_the_script_advises_holds_through_an_outage_and_recovers(rosso, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        url = f"opc.tcp://127.0.0.1:{free.getsockname()[1]}"
    tags = {name: f"ns=2;s={tag} [{unit}]" for name, (tag, _, unit) in READINGS.items()}
    plant = rosso.replace({"tags": tags, "setpoints.max_age": "1 h"})
    advisor = Advisor(plant, url, str(tmp_path / "state.json"), str(tmp_path / "log.jsonl"))
    start = dt.datetime.now(dt.UTC) - dt.timedelta(minutes=50)
    times = (start + dt.timedelta(minutes=3 * i) for i in range(16))

    async def polls(count):
        return [(await advisor.poll(next(times))).partition(":")[0] for _ in range(count)]

    async def published(server, name):
        return await server.get_node(ADVICE + name).read_value()

    async def story():
        server = await started(url)
        try:
            assert await polls(4) == ["hold"] * 3 + ["ok"]  # until the window is filled
            assert await published(server, "status") == "move"
            first = await published(server, "recycle_flow")
        finally:
            await server.stop()
        assert await polls(2) == ["hold"] * 2
        server = await started(url)
        try:
            assert await polls(4) == ["hold"] * 3 + ["ok"]
            assert await published(server, "recycle_flow") == pytest.approx(first)
            failed = ua.DataValue(25.0, ua.StatusCode(ua.StatusCodes.BadSensorFailure))
            await server.write_attribute_value(ua.NodeId("TI100", 2), failed)
            assert (await polls(3))[-1] == await published(server, "status") == "hold"
        finally:
            await server.stop()
        return first

    reading = {name: f"{value} {unit}" for name, (_, value, unit) in READINGS.items()}
    assert asyncio.run(story()) == pytest.approx(
        3.6 * msf.setpoints(rosso, reading)["recycle_flow"]
    )
    logged = [json.loads(line) for line in (tmp_path / "log.jsonl").read_text().splitlines()]
    assert [line["cause"] for line in logged[:4]] == ["unsteady"] * 3 + [""]
