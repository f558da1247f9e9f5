"""Each provider's wire format. read checks a request and yields its steps; write makes a response."""

import base64
import json

# These bytes differ in the two alphabets of base64, and must come back as they were.
SIGNATURE = b"\xfb\xff\xfe signed"
SIGNED = base64.b64encode(SIGNATURE).decode()
PIXEL = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAAAAAA6fptVAAAACklEQVR4nGP4DwABAQEAsTj2FAAAAABJRU5ErkJggg=="
ARGUMENTS = {"order": 7}


class Refusal(Exception):
    pass


def need(holds, message):
    if not holds:
        raise Refusal(message)


def only(value, fields):
    unknown = value.keys() - set(fields.split())
    need(not unknown, f"unknown fields {unknown}")


def text_of(content):
    return content if isinstance(content, str) else " ".join(part["text"] for part in content)


class Chat:
    def read(self, body):
        for m in body["messages"]:
            only(m, "role content name tool_calls tool_call_id refusal annotations audio function_call")
            need(m.get("tool_calls") != [], "tool_calls is empty")
            if m["role"] == "tool":
                yield from [("result", m["tool_call_id"]), ("output", text_of(m["content"]))]
            elif m.get("tool_calls"):
                yield from [("call", call["id"]) for call in m["tool_calls"]]
            else:
                yield m["role"].replace("developer", "system"), text_of(m["content"])

    def write(self, number, text, calls):
        message = {"role": "assistant", "content": text, "refusal": None, "annotations": []}
        if calls:
            function = {"name": "lookup", "arguments": json.dumps(ARGUMENTS)}
            message["tool_calls"] = [{"id": id, "type": "function", "function": function} for id in calls]
        choice = {"index": 0, "message": message, "finish_reason": "tool_calls" if calls else "stop"}
        return {"id": "chatcmpl-1", "object": "chat.completion", "created": 1, "model": "m", "choices": [choice]}


ITEMS = {
    "message": ("msg_", "role content phase"),
    "reasoning": ("rs_", "summary content encrypted_content"),
    "function_call": ("fc_", "call_id name arguments"),
    "function_call_output": ("fco_", "call_id output"),
}


class Responses:
    def read(self, body):
        items = body["input"]
        ids = [item["id"] for item in items if item.get("id")]
        need(len(set(ids)) == len(ids) and all(len(id) <= 64 for id in ids), f"bad ids {ids}")
        if body.get("instructions"):
            yield "system", body["instructions"]
        for item, after in zip(items, [*items[1:], {}], strict=True):
            kind = item.get("type", "message")
            prefix, fields = ITEMS[kind]
            only(item, "type id status " + fields)
            id = item.get("id") or prefix
            need(id.startswith(prefix), f"{id} must begin with {prefix}")
            if kind == "reasoning":
                need(after.get("type") == "function_call", "reasoning lacks the item that followed it")
                need(item["encrypted_content"] == SIGNED, "the reasoning is altered")
            elif kind == "function_call":
                need(not id.startswith("fc_made") or f"rs_made_{id.split('_')[3]}" in ids, f"{id} lacks its reasoning")
                yield "call", item["call_id"]
            elif kind == "function_call_output":
                yield from [("result", item["call_id"]), ("output", text_of(item["output"]))]
            else:
                wanted = "output_text" if item["role"] == "assistant" else "input_text"
                parts = [] if isinstance(item["content"], str) else item["content"]
                need(all(part["type"] == wanted for part in parts), f"a part must be {wanted}")
                yield item["role"].replace("developer", "system"), text_of(item["content"])

    def write(self, number, text, calls):
        content = [{"type": "output_text", "text": text, "annotations": []}]
        output = [{"type": "message", "id": f"msg_made_{number}", "role": "assistant", "content": content}]
        if calls:
            call = {"type": "function_call", "name": "lookup", "arguments": json.dumps(ARGUMENTS)}
            output = [{**call, "id": f"fc_made_{id}", "call_id": id} for id in calls]
        output = [{**item, "status": "completed"} for item in output]
        if calls:
            output.insert(
                0, {"type": "reasoning", "id": f"rs_made_{number}", "summary": [], "encrypted_content": SIGNED}
            )
        head = {"id": f"resp_{number}_{len(calls)}", "object": "response", "created_at": 1, "model": "m"}
        return {**head, "status": "completed", "output": output}


def results_follow_together(messages, calls_in, results_in):
    for message, after in zip(messages, [*messages[1:], None], strict=True):
        if calls := calls_in(message):
            need(after and results_in(after) == calls, "the next message must have all the results")


class Anthropic:
    def read(self, body):
        def count(kind):
            return lambda m: sum(isinstance(block, dict) and block["type"] == kind for block in m["content"])

        results_follow_together(body["messages"], count("tool_use"), count("tool_result"))
        yield "system", text_of(body["system"])
        for m in body["messages"]:
            only(m, "role content")
            need(m["role"] in ("user", "assistant") and m["content"], "a message has a wrong role, or is empty")
            blocks = [{"type": "text", "text": m["content"]}] if isinstance(m["content"], str) else m["content"]
            for block in blocks:
                only(block, "type text citations thinking signature id name input tool_use_id content is_error")
                if block["type"] == "tool_use":
                    need(blocks[0].get("signature") == SIGNED, "a call has lost its thinking")
                    yield "call", block["id"]
                elif block["type"] == "tool_result":
                    yield from [("result", block["tool_use_id"]), ("output", text_of(block["content"]))]
                elif block["type"] == "text":
                    yield m["role"], block["text"]

    def write(self, number, text, calls):
        content = [{"type": "text", "text": text}]
        if calls:
            content = [{"type": "thinking", "thinking": "hm", "signature": SIGNED}]
            content += [{"type": "tool_use", "id": id, "name": "lookup", "input": ARGUMENTS} for id in calls]
        head = {"id": "msg_1", "type": "message", "role": "assistant", "model": "m"}
        usage = {"input_tokens": 1, "output_tokens": 1}
        return {**head, "content": content, "stop_reason": "tool_use" if calls else "end_turn", "usage": usage}


class Gemini:
    def read(self, body):
        def count(field):
            return lambda m: sum(field in part for part in m["parts"])

        results_follow_together(body["contents"], count("functionCall"), count("functionResponse"))
        yield "system", text_of(body["systemInstruction"]["parts"])
        for m in body["contents"]:
            only(m, "role parts")
            for i, part in enumerate(m["parts"]):
                only(part, "text functionCall functionResponse thoughtSignature")
                if "functionCall" in part:
                    signature = base64.urlsafe_b64decode(m["parts"][0]["thoughtSignature"])
                    need(signature == SIGNATURE, "the signature is altered")
                    yield "call", i
                elif "functionResponse" in part:
                    yield from [("result", i), ("output", json.dumps(dict(part["functionResponse"]["response"])))]
                else:
                    yield {"user": "user", "model": "assistant"}[m["role"]], part["text"]

    def write(self, number, text, calls):
        parts = [{"functionCall": {"name": "lookup", "args": ARGUMENTS}} for _ in calls] or [{"text": text}]
        if calls:
            parts[0]["thoughtSignature"] = SIGNED
        return {"candidates": [{"content": {"role": "model", "parts": parts}, "finishReason": "STOP"}]}


class Bedrock:
    def read(self, body):
        def count(field):
            return lambda m: sum(field in block for block in m["content"])

        results_follow_together(body["messages"], count("toolUse"), count("toolResult"))
        yield "system", text_of(body["system"])
        for i, m in enumerate(body["messages"]):
            need(m["role"] == ("user", "assistant")[i % 2], "the roles must alternate")
            for block in m["content"]:
                if "toolUse" in block:
                    need(m["content"][0]["reasoningContent"]["redactedContent"] == SIGNED, "the reasoning is altered")
                    yield "call", block["toolUse"]["toolUseId"]
                elif result := block.get("toolResult"):
                    yield from [("result", result["toolUseId"]), ("output", text_of(result["content"]))]
                elif "image" in block:
                    need(block["image"]["source"]["bytes"] == PIXEL, "the image is altered")
                elif "text" in block:
                    yield m["role"], block["text"]

    def write(self, number, text, calls):
        content = [{"text": text}]
        if calls:
            content = [{"reasoningContent": {"redactedContent": SIGNED}}]
            content += [{"toolUse": {"toolUseId": id, "name": "lookup", "input": ARGUMENTS}} for id in calls]
        message = {"role": "assistant", "content": content}
        return {"output": {"message": message}, "stopReason": "tool_use" if calls else "end_turn"}


def provider_for(path):
    endings = {
        "/chat/completions": Chat,
        "/responses": Responses,
        "/messages": Anthropic,
        ":generateContent": Gemini,
        "/converse": Bedrock,
    }
    return {path.partition("?")[0].endswith(ending): provider for ending, provider in endings.items()}[True]()
