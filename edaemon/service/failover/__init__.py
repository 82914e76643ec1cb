"""A leader and its standbys: who leads, by etcd, and what a standby learns from the leader, by MQTT."""

from edaemon.service.failover.election import Election
from edaemon.service.failover.handover import Handover, take_handover

__all__ = ["Election", "Handover", "take_handover"]
