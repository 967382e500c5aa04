"""Watch a local deployment converge, and say when `up` is done."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from evenflow.live.connection import UnreachableError
from evenflow.live.deal import Deal
from evenflow.live.judge import Judge
from evenflow.live.local import Local
from evenflow.live.overview import Overview
from evenflow.live.remote import Remote
from evenflow.model.result import Result, Seconds, Status

_ANSWER_SECONDS = 2.0
_PAUSE, _PAUSES_AT_REST = 0.1, 20


class Follower:
    """With a gap to stop at, it judges by the solver's bound. Otherwise it reports the agents'."""

    def __init__(self, dealt: Deal, until_gap: float | None, say: Callable[[str], None]) -> None:
        self.last: Overview | None = None
        """The latest that held every agent's decision."""
        self._dealt, self._until_gap, self._say = dealt, until_gap, say
        self._judge = None if until_gap is None else Judge(dealt.case, dealt.roster.problem)
        self._ending, self._interrupted = Status.INTERRUPTED, False
        self._began = self._seen = time.monotonic()
        self._told: tuple[str, float] = ("", 0.0)

    async def follow(self, local: Local) -> None:
        self._began = time.monotonic()
        async with Remote(local.folder.operator) as remote:
            while not self._interrupted:
                local.tend()
                with suppress(UnreachableError):
                    if self._is_done(await Overview.of(remote, _ANSWER_SECONDS)):
                        return
                idle = self.last is not None and self.last.resting
                for _ in range(_PAUSES_AT_REST if idle else 1):
                    await asyncio.sleep(0 if self._interrupted else _PAUSE)

    def interrupt(self) -> None:
        self._interrupted = True

    def result(self) -> Result | None:
        if self._judge is None or self._until_gap is None or self.last is None:
            return None
        result = self._judge.result(self.last.picture, self._until_gap, self._ending)
        return replace(
            result,
            iterations=self.last.round,
            seconds=Seconds(solve=self._seen - self._began),
            notes=(*result.notes, *self._dealt.plan.notes(result.problem.network)),
        )

    def _is_done(self, now: Overview) -> bool:
        if not now.picture.complete:
            return False
        self.last, self._seen = now, time.monotonic()
        if self._judge is None or self._until_gap is None:
            self._tell(now, now.gap, urgent=now.resting)
            return False
        verdict = self._judge.verdict(now.picture)
        reached = verdict.safe and verdict.gap <= self._until_gap
        done = reached or now.resting or now.round >= self._dealt.plan.protocol.rounds
        if done:
            self._ending = Status.STALLED if now.resting else Status.ITERATION_LIMIT
        self._tell(now, verdict.gap, urgent=done)
        return done

    def _tell(self, now: Overview, gap: float | None, *, urgent: bool) -> None:
        """A line when something other than the round has changed, and not too often."""
        line = now.headline(gap) + (", resting" if now.resting else "")
        news = line.replace(f"round {now.round:,}", "")
        if news != self._told[0] and (urgent or self._seen - self._told[1] > 0.25):
            self._told = news, self._seen
            self._say(f"[{self._seen - self._began:.1f} s] {line}")
