"""Passing questions to the driver, with no server."""

import asyncio

from sievelab.engine.dashboard import relay as module
from sievelab.engine.dashboard.relay import LIVE, Relay

QUESTION = {"kind": LIVE}


def test_a_page_that_waits_is_answered_by_the_driver_before_it_leaves():
    async def scene():
        relay = Relay()
        relay.begin("run")

        async def page():
            await relay.pause()
            return await relay.ask(QUESTION)

        asking = asyncio.create_task(page())
        await asyncio.sleep(0)
        relay.end("run", {LIVE: "kept"})
        ((number, question),) = await relay.exchange("run", [])
        assert question == QUESTION
        assert await relay.exchange("run", [(number, "last")]) is None
        return await asking, await relay.ask(QUESTION)

    assert asyncio.run(scene()) == ("last", "kept")


def test_a_silent_driver_gives_no_answer_and_a_replaced_one_is_sent_away(monkeypatch):
    monkeypatch.setattr(module, "_SECONDS_FOR_AN_ANSWER", 0.01)

    async def scene():
        relay = Relay()
        relay.begin("first")
        assert await relay.ask(QUESTION) is None
        waiting = asyncio.create_task(relay.exchange("first", []))
        await asyncio.sleep(0)
        relay.begin("second")
        relay.end("first", {LIVE: "outdated"})
        return await waiting, relay.has_driver, relay.last_answers

    assert asyncio.run(scene()) == (None, True, {})
