"""Polling a server for readings, and publishing advice for an operator to accept."""

import datetime as dt
import math
from collections import deque
from typing import Any, NamedTuple

from msf_pyomo.errors import InputError, MsfError
from msf_pyomo.opcua.nodes import Nodes
from msf_pyomo.opcua.server import Sample, Server, ServerError, Unreachable
from msf_pyomo.plant import resolved
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.quantities.display import duration
from msf_pyomo.quantities.volumes import Volumes
from msf_pyomo.studies.common.steadiness import read_window
from msf_pyomo.studies.setpoints.result import Setpoints
from msf_pyomo.studies.setpoints.study import Call
from msf_pyomo.studies.setpoints.tuning import HISTORY

_VALID = 3  # periods, for which advice stands unless it is replaced


class Published(NamedTuple):
    """What one poll left on the server: `move`, `keep` or `hold`, and why."""

    status: str
    reason: str


class Advisor:
    """Keeps the readings of the last few windows. It is to be polled each `period` seconds."""

    def __init__(self, call: Call, server: Server, period: float) -> None:
        self._call, self._server, self._period = call, server, period
        self._nodes = Nodes(call.plant)
        rows = math.ceil(HISTORY * read_window(call.window) / period)
        self._rows: deque[dict[str, Any]] = deque(maxlen=rows)
        self._is_checked = False

    def poll(self, now: dt.datetime) -> Published:
        """Read, advise and publish. Whatever goes wrong, earlier advice is withdrawn.

        A fault of the server's gives `hold`. Any other error is raised, once it has been published.
        """
        try:
            faults = self._read(now)
            with self._call.advising(list(self._rows)) as advice:
                loops = self._nodes.loops(advice.setpoints.index, advice._now.inputs)
                self._check_once(loops, now)
                return self._publish(advice, loops, faults, now)
        except ServerError as error:
            if isinstance(error, Unreachable):
                self._rows.clear()  # the plant may move unseen meanwhile
            return self.withdraw(str(error))
        except Exception as error:
            self.withdraw(str(error) if isinstance(error, MsfError) else f"An error: {error!r}")
            raise

    def withdraw(self, reason: str) -> Published:
        """Set the status to `hold`, and let the advice lapse, as far as the server allows."""
        values: dict[str, Any] = {"status": "hold", "valid_until": dt.datetime.now(dt.UTC)}
        failures = []
        for name, value in (values | {"reason": reason}).items():
            try:
                self._server.write([(self._nodes.written[name], value)])
            except ServerError as error:
                failures.append(str(error))
                if isinstance(error, Unreachable):
                    break
        if failures and failures[0] != reason:
            reason += f" The advice could not be withdrawn in full: {failures[0]}"
        return Published("hold", reason)

    def _check_once(self, loops: list[str], now: dt.datetime) -> None:
        """Find a wrong node of advice in the first poll, and not once a window has been filled."""
        if not self._is_checked:
            examples: dict[str, Any] = {"status": "", "reason": "", "valid_until": now}
            examples |= dict.fromkeys(loops, 0.0)
            self._server.check([(self._nodes.written[n], value) for n, value in examples.items()])
            self._is_checked = True

    def _read(self, now: dt.datetime) -> list[str]:
        """Add a row of readings. Returns a sentence for each measurement that cannot be used."""
        row: dict[str, Any] = {"time": now}
        faults, nodes = {}, self._nodes.read
        for (name, node), sample in zip(
            nodes.items(), self._server.read(nodes.values()), strict=True
        ):
            fault = sample.fault or self._staleness(name, sample, now)
            row[node.text] = "Bad" if fault or sample.value is None else sample.value
            if fault:
                faults[name] = f'{name}, at "{node.text}", is {fault}.'
            if fault == "BadNodeIdUnknown" and not self._is_checked:
                raise InputError(f'tags.{name}: the server has no node "{node.text}".')
        self._rows.append(row)
        if unknown := [text for name, text in faults.items() if not self._nodes.is_measured(name)]:
            raise ServerError(unknown[0])  # a set-point or a demand may have changed unseen
        return list(faults.values())

    def _staleness(self, name: str, sample: Sample, now: dt.datetime) -> str:
        """A set-point or a demand keeps the time of its last change, so only a measurement ages."""
        if sample.updated is None or not self._nodes.is_measured(name):
            return ""
        plant, age = self._call.plant, (now - sample.updated).total_seconds()
        most = max(resolved.setting(plant, "setpoints.max_age"), plant.get("tables.max_hold", 0.0))
        return f"stale: it was last updated {duration(age, 3)} ago" if age > most else ""

    def _publish(
        self, advice: Setpoints, loops: list[str], faults: list[str], now: dt.datetime
    ) -> Published:
        status = "hold" if advice.status == "hold" else "move" if advice.moves else "keep"
        # A node holds little text, so what matters most comes first.
        gain = [advice._heading().partition(": ")[2] + "."] if advice.moves else []
        rest = [text for text in advice.warnings if text not in advice.reason]
        parts = [*advice._now.breaches, *gain, advice.reason, *faults, *rest]
        reason = " ".join(filter(None, dict.fromkeys(parts)))
        nodes, volumes = self._nodes.written, Volumes(advice.plant)
        # The status goes to hold first, so that nobody accepts half of the new advice.
        values: list[tuple[str, Any]] = [("status", "hold"), ("reason", reason)]
        if status == "hold":
            values.append(("valid_until", now))
        else:
            for name in loops:
                shown = volumes.in_unit(advice[name], nodes[name].unit, q.SUMMARY[name].kind)
                values.append((name, float(shown)))
            until = dt.datetime.now(dt.UTC) + dt.timedelta(seconds=_VALID * self._period)
            values += [("valid_until", until), ("status", status)]
        self._server.write([(nodes[name], value) for name, value in values])
        return Published(status, reason)
