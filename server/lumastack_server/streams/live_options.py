"""A live stream's options. A change that may need a new kernel waits until it is compiled."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from typing import Any

from lumastack_formats.errors import InputError, LumastackError
from lumastack_formats.layers import Recipe
from lumastack_formats.protocol import wire
from lumastack_server.changes import Changes
from lumastack_server.limits import check_recipe
from lumastack_server.streams.hub import Hub
from lumastack_server.streams.peer import Peer
from lumastack_server.streams.solver import static_options
from lumastack_solvers.methods.registry import make_recipe

_MAX_UNANSWERED = 10_000
_log = logging.getLogger(__name__)


class LiveOptions:
    """A stream's current options."""

    def __init__(self, recipe: Recipe, peer: Peer, hub: Hub, changes: Changes) -> None:
        self.recipe = recipe
        """The recipe that applies to frames arriving now."""
        self._wanted = recipe
        self._peer = peer
        self._hub = hub
        self._changes = changes
        self._compiled = static_options(recipe)
        self._unanswered: list[bool] = []

    async def change(self, request: wire.ChangeOptions) -> None:
        """Bad options raise, and change nothing."""
        wanted = self._with_options(self._wanted, request.options)
        if len(self._unanswered) >= _MAX_UNANSWERED:
            raise InputError("too many changes wait for a solver to compile: wait for `applied`")
        self._wanted = wanted
        self._unanswered.append(request.confirm)
        await self._apply()

    async def compile_changes(self, rehearse: Callable[[Recipe], Awaitable[None]]) -> None:
        """Compile changes until cancelled. One that a later change outdates is given up."""
        while True:
            if (static := static_options(wanted := self._wanted)) == self._compiled:
                await self._changes.upcoming().wait()
                continue
            compiling = asyncio.ensure_future(rehearse(wanted))
            compiling.add_done_callback(lambda _: self._changes.announce())
            try:
                while not compiling.done() and static_options(self._wanted) == static:
                    await self._changes.upcoming().wait()
            finally:
                is_outdated = compiling.cancel()
            if is_outdated:
                await asyncio.wait([compiling])
            elif error := compiling.exception():
                await self._reject_change(wanted, error)
            elif static_options(self._wanted) == static:
                self._compiled = static
                await self._apply()

    def close(self) -> None:
        """Answer no more changes."""
        self._unanswered.clear()

    async def _apply(self) -> None:
        if static_options(self._wanted) == self._compiled:
            self.recipe = self._wanted
            confirmations, self._unanswered = sum(self._unanswered), []
        else:
            confirmations, held = (
                0,
                static_options(self._wanted).keys() | static_options(self.recipe).keys(),
            )
            ready = {k: v for k, v in self._wanted.options.items() if k not in held}
            with suppress(InputError):  # They may be valid only with the pending ones.
                self.recipe = self._with_options(self.recipe, ready)
        self._changes.announce()
        applied = wire.Applied(options=self.recipe.options)
        for _ in range(confirmations):
            await self._peer.send(applied)

    async def _reject_change(self, failed: Recipe, error: BaseException) -> None:
        if not isinstance(error, LumastackError):
            _log.error("changed options did not compile", exc_info=error)
            error = LumastackError(f"the solver failed with the changed options: {error!r}")
        if static_options(self._wanted) == static_options(failed):
            self._wanted = self.recipe
            unanswered, self._unanswered = self._unanswered, []
            for _ in unanswered:
                await self._peer.complain(error)

    def _with_options(self, old: Recipe, options: Mapping[str, Any]) -> Recipe:
        recipe = make_recipe(old.display, old.method, {**old.options, **options}, video=True)
        check_recipe(recipe, self._hub.settings)
        return recipe
