"""The whole fleet in one process, driving the same seekers as the ROS nodes do."""

from __future__ import annotations

from itertools import count
from pathlib import Path

import numpy as np

from dkf_seek_ros.consensus.ledger import Sums
from dkf_seek_ros.seeker.belief import Belief
from dkf_seek_ros.seeker.seeker import Decision, Seeker, simulated_session
from dkf_seek_ros.simulation.monitor import Monitor
from dkf_seek_ros.simulation.radio import Radio, label
from dkf_seek_ros.simulation.world import World


class Fleet:
    def __init__(
        self, world: World, monitor: Monitor, seed: int, scratch: Path, share_solves: bool = True
    ) -> None:
        """`scratch` takes the checkpoints of robots that the scenario restarts."""
        self.world, self._monitor, self._seed, self._scratch = world, monitor, seed, scratch
        self._site = site = world.site
        self._lives = dict.fromkeys(site.names, 0)
        self.seekers: dict[str, Seeker] = {}
        self._radios: dict[str, Radio] = {}
        # A user's estimator may depend on its robot, or resist being copied.
        can_share = share_solves and ":" not in site.scenario.filter.method
        shared = Belief(site, expects_late=not site.has_perfect_network) if can_share else None
        for name in site.names:
            self._start(name, shared)

    def step(self) -> None:
        world, monitor = self.world, self._monitor
        for name, is_alive in world.due_events():
            monitor.notes.append(event_note(name, is_alive, world.step))
            if is_alive:
                self._start(name, None)
            else:
                del self.seekers[name]
        live = {name: self.seekers[name] for name in self._site.names if name in self.seekers}
        readings = {name: world.read(name) for name in live}
        for name, seeker in live.items():
            seeker.begin(world.step, world.positions[name], readings[name])
        self._exchange(live)
        decisions = self._conclude(live)
        monitor.observe(decisions, readings)
        if (informed := monitor.best_informed(list(live))) is not None:
            monitor.see_estimate(live[informed].belief.mean, live[informed].belief.std)
        for name, decision in decisions.items():
            world.drive(name, decision.goal)
        world.advance()

    def _start(self, name: str, belief: Belief | None) -> None:
        site = self._site
        session = simulated_session(name, self._lives[name])
        self._lives[name] += 1
        checkpoint = self._scratch / f"{name}.checkpoint" if name in site.restarted else None
        self.seekers[name] = Seeker(site, name, session, self._seed, checkpoint=checkpoint, belief=belief)
        self._radios[name] = Radio(site, name, self._seed)

    def _exchange(self, live: dict[str, Seeker]) -> None:
        for exchange in count():
            sent = [packet for seeker in live.values() for packet in label(seeker.outbox(), exchange)]
            if not sent:
                return
            for name, seeker in live.items():
                others = (packet for packet in sent if packet.sender != name)
                for packet in self._radios[name].exchange(others, self.world.step, self.world.positions):
                    seeker.consensus.receive(packet)

    def _conclude(self, live: dict[str, Seeker]) -> dict[str, Decision]:
        """Robots keep one belief between them for as long as their evidence is the same to the last bit."""
        sums = {name: seeker.consensus.collect() for name, seeker in live.items()}
        branches: dict[int, list[tuple[Sums, Belief]]] = {}
        for name, seeker in live.items():
            known = branches.setdefault(id(seeker.belief), [(sums[name], seeker.belief)])
            belief = next((belief for other, belief in known if _same(other, sums[name])), None)
            if belief is None:
                belief = seeker.belief.fork()
                known.append((sums[name], belief))
            seeker.belief = belief
        decisions = {name: seeker.conclude(sums[name]) for name, seeker in live.items()}
        return {name: decision for name, decision in decisions.items() if decision is not None}


def event_note(name: str, is_alive: bool, step: int) -> str:
    return f"{name} was {'restarted' if is_alive else 'killed'} at step {step}"


def _same(one: Sums, other: Sums) -> bool:
    return one is other or (
        one.rounds == other.rounds
        and np.array_equal(one.y, other.y)
        and np.array_equal(one.information, other.information)
    )
