"""What a seeker publishes for people: reports, maps, sources and leaks."""

from __future__ import annotations

import math
import time
from typing import Any

import numpy as np
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from dkf_seek_ros import msg
from dkf_seek_ros.leaks.findings import Findings
from dkf_seek_ros.ros import conversions, qos
from dkf_seek_ros.scenario.site import Site
from dkf_seek_ros.seeker.seeker import Seeker
from dkf_seek_ros.seeker.session import Decision

POLL_SECONDS = 0.25
REFIT_ROUNDS = 10
MAX_FIT_SHARE = 0.2  # of the time, for the leaks that are published


class SeekerOutputs:
    """A seeker's publishers. Maps, sources and leaks are worked out only while somebody listens."""

    def __init__(self, node: Node, site: Site, in_lockstep: bool) -> None:
        self._node, self._grid, self._frame = node, site.grid, site.scenario.frame
        self._reports = node.create_publisher(
            msg.Report, "report", qos.LOCKSTEP if in_lockstep else qos.QUEUED
        )
        self._maps = node.create_publisher(msg.Maps, "maps", qos.NEWEST)
        self._sources = node.create_publisher(msg.Sources, "sources", qos.NEWEST)
        self._leaks = node.create_publisher(msg.Leaks, "leaks", qos.NEWEST)
        self._limit = node.create_publisher(msg.Field, "smallest_leak", qos.NEWEST)
        self._rate_unit, self._datum = site.rate_unit, site.scenario.field.datum
        self._findings, self._fitted_in, self._refit_after = Findings(), -math.inf, 0.0
        self._seeker: Seeker | None = None
        self._subscribers = dict.fromkeys((self._maps, self._sources, self._leaks, self._limit), 0)
        self._newly_subscribed: list[Any] = []
        node.create_timer(
            POLL_SECONDS, self._send_to_new_subscribers, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )

    def header(self) -> Any:
        return conversions.header(self._node, self._frame)

    def publish(self, seeker: Seeker, decision: Decision | None) -> None:
        """Publish a round's report, and whatever else has subscribers."""
        self._seeker, header = seeker, self.header()
        if decision is not None:
            self._reports.publish(
                conversions.report_message(seeker.name, seeker.consensus.round, decision, header)
            )
        for publisher in self._subscribers:
            if publisher.get_subscription_count():
                self._send(publisher)

    def maps(self, seeker: Seeker) -> Any:
        belief = seeker.belief
        return msg.Maps(
            header=self.header(),
            round=belief.round or 0,
            area=conversions.area_message(self._grid),
            mean=conversions.doubles(belief.mean),
            std=conversions.doubles(belief.std),
            score=conversions.doubles(seeker.score() + belief.channel.background),
        )

    def estimate(self, seeker: Seeker, with_findings: bool) -> Any:
        """Return the message with which a seeker in lockstep answers the simulator."""
        estimate = msg.Estimate(maps=self.maps(seeker), sources=self._sources_message(seeker))
        if with_findings:
            found = seeker.findings()
            estimate.leaks = [self._leaks_message(seeker, found)]
            estimate.smallest_leak = conversions.doubles(
                [] if found.smallest_seen is None else found.smallest_seen
            )
        return estimate

    def _sources_message(self, seeker: Seeker) -> Any:
        return conversions.sources_message(
            seeker.sources(), header=self.header(), round=seeker.belief.round or 0
        )

    def _leaks_message(self, seeker: Seeker, found: Findings) -> Any:
        labels = {"header": self.header(), "round": seeker.belief.round or 0, "rate_unit": self._rate_unit}
        return conversions.leaks_message(
            found.leaks, seeker.sensor.wind.wind, self._datum, notes=found.notes, **labels
        )

    def _recent_findings(self, seeker: Seeker) -> Findings:
        """Return the last fit of the leaks, renewed as often as the share of time for it allows."""
        round, started = seeker.consensus.round, time.monotonic()
        if abs(round - self._fitted_in) >= REFIT_ROUNDS and started >= self._refit_after:
            self._findings, self._fitted_in = seeker.findings(), round
            self._refit_after = started + (time.monotonic() - started) / MAX_FIT_SHARE
        return self._findings

    def _send_to_new_subscribers(self) -> None:
        """Send to those that subscribed a period ago. The wait lets their side of the match finish."""
        for publisher in self._newly_subscribed:
            self._send(publisher)
        counts = {publisher: publisher.get_subscription_count() for publisher in self._subscribers}
        self._newly_subscribed = [
            topic for topic, count in counts.items() if count > self._subscribers[topic]
        ]
        self._subscribers = counts

    def _send(self, publisher: Any) -> None:
        if self._seeker is None:
            return
        if publisher is self._maps:
            publisher.publish(self.maps(self._seeker))
        elif publisher is self._sources:
            publisher.publish(self._sources_message(self._seeker))
        elif publisher is self._leaks:
            publisher.publish(self._leaks_message(self._seeker, self._recent_findings(self._seeker)))
        else:
            limit = self._recent_findings(self._seeker).smallest_seen
            values = conversions.doubles(np.full(self._grid.size, np.nan) if limit is None else limit)
            area, round = conversions.area_message(self._grid), self._seeker.belief.round or 0
            publisher.publish(msg.Field(header=self.header(), round=round, area=area, values=values))
