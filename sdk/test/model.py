"""A model server that calls a tool for each question, and refuses what a provider would."""

import json
import re
from contextlib import contextmanager

from cluster import Handler, serve
from providers import Refusal, need, provider_for

BUDGET = 1200


class Model:
    def __init__(self):
        self.refusals = []
        self.answered = []
        self.has_seen_a_cut = False
        self.on_question = lambda number: None

    def judge(self, steps):
        """Returns the number of the question in hand."""
        need(sum(len(str(text).split()) for _, text in steps) <= BUDGET, "the context is too long")
        talk = [step for step in steps if step[0] != "system"]
        need(talk and talk[0][0] == "user", "the first message must be the user's")
        need(steps[0][0] == "system", "the system prompt is gone")
        need(talk[-1][0] in ("user", "output"), "the last message must be the user's or a tool's")
        waiting = set()
        previous = None
        for kind, value in talk:
            if kind == "result":
                need(value in waiting, f"the result {value} has no call")
                waiting.remove(value)
            elif kind != "output":
                in_one_reply = kind != "user" and previous != "output"
                need(in_one_reply or not waiting, f"the calls {waiting} have no result")
                waiting |= {value} if kind == "call" else set()
            previous = kind
        need(not waiting, f"the calls {waiting} have no result")

        asked = [int(n) for kind, text in talk if kind == "user" for n in re.findall(r"question (\d+)", text)]
        need(asked == list(range(asked[0], asked[-1] + 1)), f"questions are lost or repeated: {asked}")
        if talk[-1][0] == "user" and asked[-1] > 0:
            need(any(f"answer {asked[-1] - 1} " in str(text) for _, text in talk), "the last answer is forgotten")
        self.has_seen_a_cut |= asked[0] > 0
        return asked[-1]

    def respond(self, path, body):
        provider = provider_for(path)
        steps = list(provider.read(body))
        number = self.judge(steps)
        if steps[-1][0] == "user":
            self.on_question(number)
            return provider.write(number, None, [f"call_{number}_{i}" for i in range(1 + number % 2)])
        self.answered.append(number)
        return provider.write(number, f"answer {number} " + "word " * 60, [])

    @contextmanager
    def serving(self):
        model = self

        class Endpoint(Handler):
            def do_POST(self):
                content = self.body()
                try:
                    self.reply(200, json.dumps(model.respond(self.path, json.loads(content))).encode())
                except (Refusal, LookupError, TypeError) as error:
                    model.refusals.append(f"{error!r} in {content.decode().replace('word ', '')}")
                    self.reply(400, json.dumps({"error": {"message": repr(error)}}).encode())

        with serve(Endpoint) as self.url:
            yield self
