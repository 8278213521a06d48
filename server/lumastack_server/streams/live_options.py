"""A live stream's options. A change that may need a new kernel waits until it is compiled."""

import logging
from collections.abc import Awaitable, Callable, Mapping
from contextlib import ExitStack, suppress
from typing import Any

from lumastack_formats.errors import InputError, LumastackError
from lumastack_formats.image.framing import Framing
from lumastack_formats.layers import Recipe
from lumastack_formats.protocol import wire
from lumastack_server.changes import Changes
from lumastack_server.limits import check_recipe
from lumastack_server.streams.hub import Hub
from lumastack_server.streams.peer import Peer
from lumastack_solvers.methods.registry import make_recipe

# Framing never reaches a kernel, and warming up covers both qualities.
_NEVER_RECOMPILE = {*Framing.model_fields, "quality"}
_MAX_UNANSWERED = 10_000
_log = logging.getLogger(__name__)


class LiveOptions:
    """A stream's current options. Its compiled kernels are kept until it is closed."""

    def __init__(self, recipe: Recipe, peer: Peer, hub: Hub, changes: Changes) -> None:
        """It raises Busy if there is no room for the recipe's kernels."""
        self.recipe = recipe
        """The recipe that applies to frames arriving now."""
        self._wanted = recipe
        self._peer = peer
        self._hub = hub
        self._changes = changes
        self._compiled = [_static_options(recipe)]
        self._unanswered: list[bool] = []
        self._held_shapes = ExitStack()
        self._held_shapes.enter_context(hub.shapes.use(recipe))

    async def change(self, request: wire.ChangeOptions) -> None:
        """Bad options raise, and change nothing."""
        wanted = self._with_options(self._wanted, request.options)
        if len(self._unanswered) >= _MAX_UNANSWERED:
            raise InputError("too many changes wait for a solver to compile: wait for `applied`")
        self._wanted = wanted
        self._unanswered.append(request.confirm)
        await self._apply()

    async def compile_changes(self, rehearse: Callable[[Recipe], Awaitable[None]]) -> None:
        """Compile changes until cancelled. Of those that queue up, only the last is compiled."""
        while True:
            if _static_options(wanted := self._wanted) in self._compiled:
                await self._changes.upcoming().wait()
                continue
            try:
                with ExitStack() as trial:
                    trial.enter_context(self._hub.shapes.use(wanted))
                    await rehearse(wanted)
                    self._held_shapes.push(trial.pop_all())
            except Exception as error:
                await self._reject_change(wanted, error)
            else:
                self._compiled.append(_static_options(wanted))
                await self._apply()

    def close(self) -> None:
        self._held_shapes.close()

    async def _apply(self) -> None:
        if _static_options(self._wanted) in self._compiled:
            self.recipe = self._wanted
            confirmations, self._unanswered = sum(self._unanswered), []
        else:
            confirmations, held = (
                0,
                _static_options(self._wanted).keys() | _static_options(self.recipe).keys(),
            )
            ready = {k: v for k, v in self._wanted.options.items() if k not in held}
            with suppress(InputError):  # They may be valid only with the pending ones.
                self.recipe = self._with_options(self.recipe, ready)
        self._changes.announce()
        applied = wire.Applied(options=self.recipe.options)
        for _ in range(confirmations):
            await self._peer.send(applied)

    async def _reject_change(self, failed: Recipe, error: Exception) -> None:
        if not isinstance(error, LumastackError):
            _log.error("changed options did not compile", exc_info=error)
            error = LumastackError(f"the solver failed with the changed options: {error!r}")
        if _static_options(self._wanted) == _static_options(failed):
            self._wanted = self.recipe
            unanswered, self._unanswered = self._unanswered, []
            for _ in unanswered:
                await self._peer.complain(error)

    def _with_options(self, old: Recipe, options: Mapping[str, Any]) -> Recipe:
        recipe = make_recipe(old.display, old.method, {**old.options, **options}, video=True)
        check_recipe(recipe, self._hub.settings)
        return recipe


def _static_options(recipe: Recipe) -> dict[str, Any]:
    """The options whose change may need a compilation. Floats are run-time arguments."""
    return {
        name: value
        for name, value in recipe.options.items()
        if name not in _NEVER_RECOMPILE and not isinstance(value, float)
    }
