"""The topics' quality of service. docs/reference.md lists the public ones."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

PACKET_TOPIC = "/fleet/packets"
READY_TOPIC = "/fleet/ready"

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
NEWEST = QoSProfile(depth=1)
QUEUED = QoSProfile(depth=10)
SENSED = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)

# Between robots, we recover losses ourselves: DDS's retries would only add to a crowded channel.
PACKETS = QoSProfile(depth=400, reliability=ReliabilityPolicy.BEST_EFFORT)
# An operator's are offered so that robots in lockstep match them too.
OPERATOR_PACKETS = QoSProfile(depth=400, durability=DurabilityPolicy.TRANSIENT_LOCAL)

# In lockstep nothing may be lost, not even what was sent before two nodes had found each other.
LOCKSTEP = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
LOCKSTEP_PACKETS_OUT = QoSProfile(depth=4000, durability=DurabilityPolicy.TRANSIENT_LOCAL)
LOCKSTEP_PACKETS_IN = QoSProfile(depth=5000, durability=DurabilityPolicy.TRANSIENT_LOCAL)
