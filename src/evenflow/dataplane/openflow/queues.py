"""The qdiscs behind a software switch's ports, whose drops and backlog OpenFlow does not see."""

from evenflow.dataplane.device import Device
from evenflow.dataplane.linux.kernel import Kernel, doing
from evenflow.dataplane.readings import LinkReading


class Queues:
    def __init__(self, device: Device) -> None:
        self._device = device
        self._names = {name: link.queue for name, link in device.links.items() if link.queue}
        self._kernel: Kernel | None = None

    def open(self) -> None:
        if self._names:
            with doing(self._device, "read its queues"):
                self._kernel = Kernel(self._device.config.nodes[self._device.node].namespace)
                self._kernel.look()
                for name in self._names.values():
                    self._kernel.index(name)

    def added_to(self, readings: dict[str, LinkReading]) -> dict[str, LinkReading]:
        if self._kernel is None:
            return readings
        with doing(self._device, "read its queues"):
            queues = self._kernel.queues()
        return {
            link: reading.with_queue(queues.get(self._names.get(link, "")))
            for link, reading in readings.items()
        }

    def close(self) -> None:
        if self._kernel:
            self._kernel.close()
