"""`msf advise` against a real server on loopback. All readings are synthetic."""

import asyncio
import datetime as dt
import json
import signal
import socket
import subprocess
import sys
import threading

import pytest
from asyncua import Server as UaServer, ua
from asyncua.crypto import cert_gen
from asyncua.crypto.permission_rules import User, UserRole
from cryptography.x509.oid import ExtendedKeyUsageOID

import msf_pyomo as msf
from msf_pyomo.opcua.advisor import Advisor
from msf_pyomo.opcua.server import Server, ServerError
from msf_pyomo.studies.optimize.goal import read_goal
from msf_pyomo.studies.setpoints import study

pytestmark = pytest.mark.slow
READINGS = {
    "seawater_temperature": ("TI100", 32.0, "degC"),
    "top_brine_temperature_setpoint": ("TIC110.SP", 108.0, "degC"),
    "recycle_flow_setpoint": ("FIC120.SP", 20500.0, "t/h"),
    "seawater_flow_setpoint": ("FIC130.SP", 18000.0, "t/h"),
    "reject_flow_setpoint": ("FIC140.SP", 10600.0, "t/h"),
}
LOOPS = [name.removesuffix("_setpoint") for name in list(READINGS)[1:]]
LONG_AGO = dt.datetime.now(dt.UTC) - dt.timedelta(days=3)


def free_address():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return f"opc.tcp://127.0.0.1:{free.getsockname()[1]}"


class ControlRoom:
    """A server in a thread. Its nodes of advice have 32 bits, and it refuses timestamps."""

    def __init__(self, folder):
        self.url, self.folder, self.written = free_address(), folder, []
        self._loop = asyncio.new_event_loop()
        threading.Thread(target=self._loop.run_forever, daemon=True).start()
        self.do(self._build())

    def do(self, work):
        return asyncio.run_coroutine_threadsafe(work, self._loop).result(60)

    def get_user(self, _, username=None, password=None, certificate=None):
        is_known = (username, password) in ((None, None), ("advisor", "secret"))
        return User(UserRole.User) if is_known else None

    async def _build(self):
        self.server = server = UaServer(user_manager=self)
        await server.init()
        server.set_endpoint(self.url)
        await server.register_namespace("urn:synthetic-distiller")
        for name, use in (("server", "SERVER_AUTH"), ("client", "CLIENT_AUTH")):
            files = self.folder / f"{name}.pem", self.folder / f"{name}.der"
            uses = [getattr(ExtendedKeyUsageOID, use)]
            await cert_gen.setup_self_signed_certificate(
                *files, f"urn:{name}", "127.0.0.1", uses, {}
            )
        await server.load_certificate(self.folder / "server.der")
        await server.load_private_key(self.folder / "server.pem")
        values = {tag: ua.Variant(value) for tag, value, _ in READINGS.values()}
        values |= {f"Advice.{name}": ua.Variant(0.0, ua.VariantType.Float) for name in LOOPS}
        values |= {f"Advice.{name}": ua.Variant("") for name in ("status", "reason")}
        values |= {"Advice.valid_until": ua.Variant(LONG_AGO), "Count": ua.Variant(0)}
        for name, value in values.items():
            node = await server.nodes.objects.add_variable(f"ns=2;s={name}", name, value)
            await node.set_writable()
        service = server.iserver.attribute_service
        accept = service.write

        async def strict(request, *more, **named):
            (wanted,) = request.NodesToWrite
            if wanted.NodeId.NamespaceIndex == 2:
                self.written.append(wanted.NodeId.Identifier)
                if wanted.Value.SourceTimestamp or wanted.Value.ServerTimestamp:
                    return [ua.StatusCode(ua.StatusCodes.BadWriteNotSupported)]
            return await accept(request, *more, **named)

        service.write = strict
        await server.start()

    def __getitem__(self, name):
        return self.do(self.server.get_node(f"ns=2;s=Advice.{name}").read_value())

    def set(self, tag, value, status="Good", updated=None):
        code = ua.StatusCode(getattr(ua.StatusCodes, status))
        data = ua.DataValue(ua.Variant(value), code, updated or dt.datetime.now(dt.UTC))
        self.do(self.server.write_attribute_value(ua.NodeId(tag, 2), data))


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    room = ControlRoom(tmp_path_factory.mktemp("server"))
    yield room
    room.do(room.server.stop())


@pytest.fixture
def room(running):
    """The set-points were last changed days ago."""
    for name, (tag, value, _) in READINGS.items():
        running.set(tag, value, updated=LONG_AGO if name.endswith("_setpoint") else None)
    running.written.clear()
    return running


@pytest.fixture(scope="module")
def plant(bay):
    tags = {name: f"ns=2;s={tag} [{unit}]" for name, (tag, _, unit) in READINGS.items()}
    return bay.replace({"tags": tags, "opcua.reject_flow": "ns=2;s=Advice.reject_flow [kg/s]"})


class Polled:
    """An advisor with a window of four polls, whose clock starts ten minutes ago."""

    def __init__(self, plant, url, log=None, **login):
        goal = read_goal("performance_ratio", None, None)
        self.state, self.now = {}, dt.datetime.now(dt.UTC) - dt.timedelta(minutes=10)
        call = study.Call(plant, goal, None, (), {}, False, "2 min", self.state, log)
        self.advisor = Advisor(call, Server(url, **login), 30)

    def __call__(self, count=1):
        for _ in range(count):
            self.now += dt.timedelta(seconds=30)
            published = self.advisor.poll(self.now)
        return published


def test_advice_reaches_32_bit_nodes_in_their_units_and_no_other_node(room, plant, bay):
    poll = Polled(plant, room.url)
    assert poll(3).status == room["status"] == "hold" and "cannot show" in room["reason"]
    assert poll().status == room["status"] == "move"
    direct = msf.setpoints(bay, {name: f"{v} {unit}" for name, (_, v, unit) in READINGS.items()})
    for name, factor in zip(LOOPS, (1, 3.6, 3.6, 1), strict=True):
        assert room[name] == pytest.approx(factor * direct[name], rel=1e-6)
    assert room["valid_until"] > dt.datetime.now(dt.UTC)
    assert all(name.startswith("Advice.") for name in room.written)


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ({"updated": LONG_AGO}, "days ago"),
        ({"status": "BadSensorFailure"}, "BadSensorFailure"),
    ],
)
def test_a_measurement_that_is_old_or_bad_gives_hold(room, plant, fault, reason):
    room.set("TI100", 32.0, **fault)
    assert Polled(plant, room.url)(4).status == room["status"] == "hold"
    assert reason in room["reason"]


@pytest.mark.parametrize("error", [msf.InputError("the disk is full"), ZeroDivisionError()])
def test_an_error_of_ours_withdraws_the_advice(room, plant, monkeypatch, error):
    def fail(*_):
        raise error

    poll = Polled(plant, room.url)
    assert poll(4).status == "move"
    monkeypatch.setattr(study, "advise", fail)
    with pytest.raises(type(error)):
        poll()
    assert room["status"] == "hold" and room["valid_until"] <= dt.datetime.now(dt.UTC)


def test_advice_that_cannot_be_published_is_not_recorded(room, plant, tmp_path):
    poll, node = Polled(plant, room.url, tmp_path / "log"), "ns=2;s=Advice.recycle_flow"
    poll(3)
    before = json.dumps(poll.state), (tmp_path / "log").read_text()
    room.do(room.server.get_node(node).set_writable(False))
    refused = poll()
    room.do(room.server.get_node(node).set_writable())
    assert "cannot be written" in refused.reason and room["status"] == "hold"
    assert (json.dumps(poll.state), (tmp_path / "log").read_text()) == before
    assert poll().status == "move"


def test_a_set_point_that_is_bad_gives_hold_at_once(room, plant):
    poll = Polled(plant, room.url)
    poll(4)
    room.set("FIC120.SP", 0.0, "BadCommunicationError")
    assert "recycle_flow_setpoint" in poll().reason and room["status"] == "hold"


def test_after_an_outage_it_waits_for_a_new_window(room, plant, monkeypatch):
    poll = Polled(plant, room.url)
    poll(4)
    with monkeypatch.context() as patch:
        patch.setattr(poll.advisor, "_server", Server(free_address()))
        assert poll().status == "hold"
    assert [poll().status for _ in range(4)] == ["hold"] * 3 + ["move"]


def test_a_server_that_does_not_answer_is_named(plant):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"opc.tcp://127.0.0.1:{silent.getsockname()[1]}"
        assert "no answer within 0.2 s" in Polled(plant, url, timeout=0.2)().reason


def test_certificates_and_login(room, plant):
    files = {
        "certificate": "client.der",
        "private_key": "client.pem",
        "server_certificate": "server.der",
    }
    secure = {name: str(room.folder / file) for name, file in files.items()} | {"user": "advisor"}
    assert Polled(plant, room.url, password="secret", **secure)(4).status == "move"
    with pytest.raises(ServerError, match="BadUserAccessDenied"):
        Server(room.url, password="wrong", **secure).read([])
    with pytest.raises(msf.InputError, match="cannot be read"):
        Server(room.url, **secure | {"certificate": __file__})


@pytest.mark.parametrize(
    ("key", "cause"),
    [
        ("opcua.recycle_flow=ns=2;s=FIC120.SP", "only to nodes of its own"),
        ("opcua.recycle_flow=ns=2;s=A [m]", "not a mass flow"),
        ("opcua.status=Status", "is not a node"),
        ("opcua.password=secret", "unknown"),
        ("opcua.recycle_flow=ns=2;s=Count", "holds Int64, and must hold Double or Float"),
        ("opcua.reject_flow=ns=2;s=typo", "BadNodeIdUnknown"),
        ("tags.steam_flow=ns=2;s=typo", "has no node"),
    ],
)
def test_a_mistake_in_the_nodes_ends_the_command(cli, room, plant, key, cause):
    plant.save("unit.toml")
    status, _, error = cli("advise", "unit.toml", room.url, "--set", key)
    assert status == 2 and cause in error
    assert set(room.written) <= {"Advice.status", "Advice.reason", "Advice.valid_until"}


def test_the_command_withdraws_its_advice_when_it_is_stopped(room, plant, tmp_path):
    plant.save(tmp_path / "unit.toml")
    words = ["advise", "unit.toml", room.url, "--period", "0.3", "--window", "3", "--log", "log"]
    command = [sys.executable, "-m", "msf_pyomo", *words]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as advisor:
        try:
            lines = (advisor.stdout.readline() for _ in range(60))
            assert any(" move: " in line for line in lines)
        finally:
            advisor.send_signal(signal.SIGTERM)
        assert advisor.wait(30) == 0
    assert (room["status"], room["reason"]) == ("hold", "The advisor has been stopped.")
    assert json.loads((tmp_path / "log").read_text().splitlines()[-1])["moves"]
