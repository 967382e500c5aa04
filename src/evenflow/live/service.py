"""The process of one agent: its log, its monitor and how it ends."""

import asyncio
import gc
import signal
from pathlib import Path

from evenflow.live.config import read_agent
from evenflow.live.logs import log, log_as
from evenflow.live.runtime import Runtime
from evenflow.live.store import SupersededError


def serve(file: Path) -> None:
    """Until a signal, or until another copy takes over. Neither is a failure."""
    config, job = read_agent(file)
    runtime = Runtime(config, job)
    runtime.monitor.serve(config.listen)
    log_as(runtime.name)
    log.info("listening", extra={"listen": runtime.monitor.address})
    gc.freeze()  # Or a full collection walks all of Numba, and holds up every peer meanwhile.
    try:
        asyncio.run(_until_signalled(runtime))
    except SupersededError:
        log.warning("superseded by another copy")
    log.info("stopped")


async def _until_signalled(runtime: Runtime) -> None:
    running, ending = asyncio.create_task(runtime.run()), asyncio.Event()
    running.add_done_callback(lambda _: ending.set())
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, ending.set)
    await ending.wait()
    # The NATS client swallows a cancellation that reaches it in the middle of a flush.
    while running.cancel():
        await asyncio.wait([running], timeout=1)
    if not running.cancelled():
        running.result()
