"""`evenflow status`."""

from typing import TYPE_CHECKING

from evenflow.cli.operating import Config, Timeout, remote_for
from evenflow.cli.output import Json, print_json, show

if TYPE_CHECKING:
    from evenflow.live.overview import Overview
    from evenflow.live.remote import Remote


def command(config: Config = None, timeout: Timeout = 2.0, json: Json = False) -> None:
    """Show which live agents answer, their round and gap, and the busiest links."""
    import asyncio

    overview = asyncio.run(_ask(remote_for(config, timeout), timeout))
    if json:
        print_json(overview.document())
    else:
        show(overview.page())


async def _ask(remote: "Remote", timeout: float) -> "Overview":
    from evenflow.live.overview import Overview

    async with remote:
        return await Overview.of(remote, timeout)
