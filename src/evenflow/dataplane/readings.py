"""What a device has counted. Counters only grow, until their entry or device is made anew."""

from typing import NamedTuple


class Count(NamedTuple):
    bytes: int = 0
    """Of Ethernet frames."""
    packets: int = 0

    def plus(self, other: "Count") -> "Count":
        return Count(self.bytes + other.bytes, self.packets + other.packets)


class LinkReading(NamedTuple):
    up: bool
    sent: Count = Count()
    drops: int = 0
    """Packets, at the port and in its queue."""
    backlog: int = 0
    """Bytes in its queue."""

    def with_queue(self, queue: "LinkReading | None") -> "LinkReading":
        """A port's reading with that of its queue, which alone knows what got out."""
        if queue is None:
            return self
        return LinkReading(self.up, queue.sent, self.drops + queue.drops, queue.backlog)

    def delay(self, capacity: float) -> float:
        """The seconds that a packet would now wait, on a link of so many bit/s."""
        return 8 * self.backlog / capacity if self.up and capacity > 0 else float("inf")


class Reading(NamedTuple):
    time: float
    """By `time.monotonic`."""
    offered: dict[str, Count]
    """For each demand of the last program, what arrived, before its rate limit."""
    links: dict[str, LinkReading]
    """For each link that leaves the device."""
