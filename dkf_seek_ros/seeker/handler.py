"""The interface of one kind of evidence. docs/architecture.md says how to add one."""

from collections.abc import Mapping, Sequence

from dkf_seek_ros.consensus.channels import Channel
from dkf_seek_ros.consensus.messages import Evidence, Table
from dkf_seek_ros.seeker.belief import Belief
from dkf_seek_ros.seeker.sensor_pipeline import Observation


class EvidenceHandler:
    """Makes one kind of evidence from a robot's observations, and takes in the fleet's."""

    channels: Mapping[int, Channel]  # by the numbers that packets and checkpoints carry

    def encode(self, observation: Observation, belief: Belief) -> Mapping[int, Table]:
        """Return the tables to share in this round, by channel. `belief` is from before the round."""
        return {}

    def restate(self, observations: Sequence[Observation], belief: Belief) -> list[Mapping[int, Table]]:
        """Return the tables that replace those of these earlier rounds. By default there are none."""
        return [{} for _ in observations]

    def receive(self, round: int, evidence: Sequence[Evidence]) -> None:
        """Take in the fleet's new evidence of all channels, this robot's own included."""

    def reset(self) -> None:
        """Forget what was summed, since some was retracted. The rest is about to be received again."""
