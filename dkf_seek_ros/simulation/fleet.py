"""The whole fleet in one process, driving the same seekers as the ROS nodes do."""

from __future__ import annotations

import time
from collections.abc import Callable
from itertools import count

from dkf_seek_ros.consensus.messages import Evidence, label
from dkf_seek_ros.seeker.belief import Belief
from dkf_seek_ros.seeker.seeker import Seeker
from dkf_seek_ros.seeker.session import Decision, Session
from dkf_seek_ros.simulation.monitor import TrialMonitor
from dkf_seek_ros.simulation.radio import Radio
from dkf_seek_ros.simulation.world import World


class Fleet:
    """Steps a world and its robots together. `start` makes a robot from its name and count of restarts."""

    def __init__(
        self, world: World, monitor: TrialMonitor, start: Callable[[str, int], tuple[Session, Radio]]
    ) -> None:
        self.world, self.monitor, self._make = world, monitor, start
        self._restarts = {name: count() for name in world.names}
        self.sessions: dict[str, Session] = {}
        self._radios: dict[str, Radio] = {}
        for name in world.names:
            self._start(name)

    @property
    def seekers(self) -> dict[str, Seeker]:
        return {name: session.seeker for name, session in self.sessions.items()}

    def step(self) -> None:
        """Run one round: apply the events, read, exchange packets, decide, and drive."""
        world, monitor = self.world, self.monitor
        for name, is_alive in world.due_events():
            monitor.notes.append(event_note(name, is_alive, world.step))
            if is_alive:
                self._start(name)
            else:
                del self.sessions[name]
        live = {name: self.sessions[name] for name in world.names if name in self.sessions}
        readings = {name: world.read(name) for name in live}
        for name, session in live.items():
            session.begin(world.step, world.positions[name], readings[name])
        self._exchange(live)
        decisions = self._conclude(live)
        monitor.observe(decisions, readings)
        if (informed := monitor.best_informed(list(live))) is not None:
            seeker = live[informed].seeker
            monitor.observe_estimate(lambda: (seeker.belief.mean, seeker.belief.std))
            monitor.sources, monitor.findings = seeker.sources, seeker.findings
        for name, decision in decisions.items():
            world.drive(name, decision.goal)
        world.advance()

    def _start(self, name: str) -> None:
        self.sessions[name], self._radios[name] = self._make(name, next(self._restarts[name]))

    def _exchange(self, live: dict[str, Session]) -> None:
        for exchange in count():
            sent = [packet for session in live.values() for packet in label(session.outbox(), exchange)]
            if not sent:
                return
            for name, session in live.items():
                others = (packet for packet in sent if packet.sender != name)
                for packet in self._radios[name].exchange(others, self.world.step, self.world.positions):
                    session.consensus.receive(packet)

    def _conclude(self, live: dict[str, Session]) -> dict[str, Decision]:
        """End the round. Robots share one belief for as long as they gather the very same pieces."""
        gathered = {name: session.gather() for name, session in live.items()}
        branches: dict[Belief, dict[frozenset[Evidence], Belief]] = {}
        for name, session in live.items():
            seeker, pieces = session.seeker, frozenset(gathered[name])
            known = branches.setdefault(seeker.belief, {pieces: seeker.belief})
            seeker.belief = known.get(pieces) or known.setdefault(pieces, seeker.belief.fork())
        decisions: dict[str, Decision] = {}
        seconds: dict[Belief, float] = {}  # each robot is charged for the solve that it shares
        for name, session in live.items():
            belief, started = session.seeker.belief, time.perf_counter()
            belief.update(self.world.step, gathered[name])
            belief.solve()
            spent = seconds.setdefault(belief, time.perf_counter() - started)
            if (decision := session.conclude(gathered[name], spent)) is not None:
                decisions[name] = decision
        return decisions


def event_note(name: str, is_alive: bool, step: int) -> str:
    return f"{name} was {'restarted' if is_alive else 'killed'} at step {step}"
