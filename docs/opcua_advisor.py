"""Read a distiller's tags from an OPC UA server, and publish advice for an operator to accept.

    pip install asyncua
    python opcua_advisor.py unit3.toml opc.tcp://SERVER:4840

The plant file's [tags] give each reading's node, as in `steam_flow = "ns=2;s=FT101.PV [t/h]"`.
This writes only to the nodes under ADVICE, and never to a loop.
"""

import asyncio
import datetime as dt
import sys
from collections import deque

import pandas as pd
from asyncua import Client, ua

import msf_pyomo as msf

ADVICE = "ns=2;s=Advice."
# The loops that have a node of advice, each with the factor from °C or kg/s to the operator's unit.
LOOPS = {"top_brine_temperature": 1, "recycle_flow": 3.6, "seawater_flow": 3.6, "reject_flow": 3.6}
PERIOD, WINDOW, VALID = dt.timedelta(minutes=1), "15 min", dt.timedelta(minutes=3)


class Advisor:
    """Keeps the last hour of readings. Each `poll` connects afresh, so an outage needs no care."""

    def __init__(self, plant: msf.Plant, url: str, state: str, log: str) -> None:
        self.plant, self.url, self.state, self.log = plant, url, state, log
        tags = [tag for key, tag in plant.items() if key.startswith("tags.")]
        tags = [own for tag in tags for own in ([tag] if isinstance(tag, str) else tag) if own]
        self.nodes = [tag.rsplit(" [", 1)[0] for tag in tags]
        self.rows: deque[dict] = deque(maxlen=60)

    async def poll(self, now: dt.datetime) -> str:
        """Read, advise and publish once. Returns the status, with any reason."""
        try:
            async with Client(self.url, timeout=5) as client:
                self.rows.append({"time": now} | await self._read(client))
                advice = await asyncio.to_thread(self._advise)
                await self._publish(client, advice, now)
        except (OSError, ua.UaError, msf.MsfError) as error:
            # The advice on the server lapses by itself, and the plant may move unseen meanwhile.
            self.rows.clear()
            return f"hold: {error or type(error).__name__}"
        return f"{advice.status}: {advice.reason}"

    async def _read(self, client: Client) -> dict:
        read = await client.read_attributes([client.get_node(node) for node in self.nodes])
        values = (own.Value.Value if own.StatusCode.is_good() else "Bad" for own in read)
        return dict(zip(self.nodes, values, strict=True))

    def _advise(self) -> msf.Setpoints:
        readings = pd.DataFrame(list(self.rows))
        return msf.setpoints(self.plant, readings, window=WINDOW, state=self.state, log=self.log)

    async def _publish(self, client: Client, advice: msf.Setpoints, now: dt.datetime) -> None:
        async def write(name: str, value: object) -> None:
            await client.get_node(ADVICE + name).write_value(value)

        await write("status", "hold")  # so that nobody accepts half of the new advice
        await write("reason", " ".join(dict.fromkeys([advice.reason, *advice.warnings])).strip())
        if advice.status == "ok":
            for name, factor in LOOPS.items():
                await write(name, float(factor * advice[name]))
            await write("valid_until", now + VALID)
            await write("status", "move" if advice.moves else "keep")


async def main(plant_file: str, url: str) -> None:
    """Until it is interrupted."""
    advisor = Advisor(msf.load(plant_file), url, "advice-state.json", "advice.jsonl")
    while True:
        now = dt.datetime.now(dt.UTC)
        print(f"{now:%Y-%m-%d %H:%M:%S} {await advisor.poll(now)}", flush=True)
        await asyncio.sleep((now + PERIOD - dt.datetime.now(dt.UTC)).total_seconds())


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
