"""What a seeker publishes for people: reports, maps, sources and leaks."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from rclpy.node import Node

from dkf_seek_ros import msg
from dkf_seek_ros.leaks.findings import Findings
from dkf_seek_ros.report import verdict
from dkf_seek_ros.ros import conversions, qos
from dkf_seek_ros.ros.findings_messages import findings_message, leaks_message
from dkf_seek_ros.ros.timers import on_new_subscriber
from dkf_seek_ros.scenario.site import Site
from dkf_seek_ros.seeker.recent_findings import RecentFindings
from dkf_seek_ros.seeker.seeker import Seeker
from dkf_seek_ros.seeker.session import Decision


class SeekerOutputs:
    """A seeker's publishers. Maps, sources and leaks are worked out only while somebody listens."""

    def __init__(self, node: Node, site: Site, in_lockstep: bool) -> None:
        self._node, self._grid, self._frame = node, site.grid, site.scenario.frame
        self._reports = node.create_publisher(
            msg.Report, "report", qos.LOCKSTEP if in_lockstep else qos.QUEUED
        )
        self._rate_unit, self._datum = site.rate_unit, site.scenario.field.datum
        self._findings = RecentFindings()
        self._seeker: Seeker | None = None
        self._makers: dict[Any, Callable[[Seeker], Any]] = {  # of each publisher's message
            node.create_publisher(msg.Maps, "maps", qos.NEWEST): self._maps,
            node.create_publisher(msg.Sources, "sources", qos.NEWEST): self._sources,
            node.create_publisher(msg.Leaks, "leaks", qos.NEWEST): partial(self._once_fitted, self._leaks),
            node.create_publisher(msg.Findings, "findings", qos.NEWEST): partial(
                self._once_fitted, self._whole
            ),
            node.create_publisher(msg.Field, "smallest_leak", qos.NEWEST): partial(
                self._once_fitted, self._limits
            ),
        }
        for publisher in self._makers:
            on_new_subscriber(node, publisher, partial(self._send, publisher))

    def publish(self, seeker: Seeker, decision: Decision | None) -> None:
        """Publish a round's report, and whatever else has subscribers."""
        self._seeker, round = seeker, seeker.consensus.round
        if decision is not None:
            header = conversions.header(self._node, self._frame)
            self._reports.publish(conversions.report_message(seeker.name, round, decision, header))
        for publisher in self._makers:
            if publisher.get_subscription_count():
                self._send(publisher)

    def estimate(self, seeker: Seeker, with_findings: bool) -> Any:
        """Return the message with which a seeker in lockstep answers the simulator."""
        estimate = msg.Estimate(maps=self._maps(seeker), sources=self._sources(seeker))
        if with_findings:
            limit = (found := seeker.findings()).smallest_seen
            estimate.findings = [findings_message(found)]
            estimate.smallest_leak = conversions.doubles([] if limit is None else limit)
        return estimate

    def _send(self, publisher: Any) -> None:
        if self._seeker is not None and (message := self._makers[publisher](self._seeker)) is not None:
            publisher.publish(message)

    def _once_fitted(self, make: Callable[[Seeker, Findings], Any], seeker: Seeker) -> Any:
        """Return None until the first fit is done, since an empty list would read as an all-clear."""
        return None if (found := self._findings.of(seeker)) is None else make(seeker, found)

    def _labels(self, seeker: Seeker) -> dict[str, Any]:
        return {"header": conversions.header(self._node, self._frame), "round": seeker.belief.round or 0}

    def _maps(self, seeker: Seeker) -> Any:
        belief, area = seeker.belief, conversions.area_message(self._grid)
        maps = belief.mean, belief.std, seeker.score() + belief.channel.background
        mean, std, score = map(conversions.doubles, maps)
        return msg.Maps(area=area, mean=mean, std=std, score=score, **self._labels(seeker))

    def _sources(self, seeker: Seeker) -> Any:
        return conversions.sources_message(seeker.sources(), **self._labels(seeker))

    def _leaks(self, seeker: Seeker, found: Findings) -> Any:
        notes = verdict.topic_notes(found, self._grid, self._rate_unit)
        labels = self._labels(seeker) | {"rate_unit": self._rate_unit, "notes": notes}
        return leaks_message(found.leaks, seeker.sensor.wind.wind, self._datum, **labels)

    def _whole(self, _: Seeker, found: Findings) -> Any:
        return findings_message(found)

    def _limits(self, seeker: Seeker, found: Findings) -> Any:
        limit = found.smallest_seen
        values = conversions.doubles(np.full(self._grid.size, np.nan) if limit is None else limit)
        return msg.Field(area=conversions.area_message(self._grid), values=values, **self._labels(seeker))
