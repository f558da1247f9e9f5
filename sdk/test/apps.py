"""Applications as users write them: python apps.py NAME CONTEXT FIRST END."""

import asyncio
import base64
import os
import sys

from model import BUDGET
from providers import PIXEL
from rookery import AsyncRookery, Rookery

NAME, ID = sys.argv[1:3]
QUESTIONS = [f"question {n}" for n in range(int(sys.argv[3]), int(sys.argv[4]))]
MODEL_URL = os.environ["MODEL_URL"]
RULES = "Be brief."
SCHEMA = {"type": "object", "properties": {"order": {"type": "integer"}}}


def lookup(order: int) -> str:
    """Find an order."""
    return "word " * 70


def context(message_format, client=Rookery):
    return client().context(ID, message_format=message_format, token_budget=BUDGET)


def openai_chat():
    from openai import OpenAI

    client, chat = OpenAI(), context("openai-chat")
    if not chat.tail(1):
        chat.append({"role": "system", "content": RULES})
    for question in QUESTIONS:
        new = [{"role": "user", "content": question}]
        while new:
            reply = client.chat.completions.create(model="m", messages=chat.turn(new)).choices[0].message
            chat.append(reply)
            new = [{"role": "tool", "tool_call_id": call.id, "content": lookup(7)} for call in reply.tool_calls or []]


def openai_responses():
    from openai import OpenAI

    client, chat = OpenAI(), context("openai-responses")
    for question in QUESTIONS:
        new = [{"role": "user", "content": question}]
        while new:
            output = client.responses.create(model="m", instructions=RULES, input=chat.turn(new)).output
            chat.append(output)
            calls = [item for item in output if item.type == "function_call"]
            new = [{"type": "function_call_output", "call_id": call.call_id, "output": lookup(7)} for call in calls]


def anthropic():
    from anthropic import Anthropic

    client, chat = Anthropic(base_url=MODEL_URL, api_key="test"), context("anthropic")
    for question in QUESTIONS:
        content = question
        while content:
            messages = chat.turn({"role": "user", "content": content})
            reply = client.messages.create(model="m", max_tokens=100, system=RULES, messages=messages)
            chat.append(reply)
            calls = [block for block in reply.content if block.type == "tool_use"]
            content = [{"type": "tool_result", "tool_use_id": call.id, "content": lookup(7)} for call in calls]


def gemini():
    from google.genai import Client, types

    client, chat = Client(api_key="test", http_options={"base_url": MODEL_URL}), context("gemini")
    for question in QUESTIONS:
        parts = [types.Part(text=question)]
        while parts:
            contents = chat.turn(types.Content(role="user", parts=parts))
            reply = client.models.generate_content(model="m", contents=contents, config={"system_instruction": RULES})
            chat.append(reply.candidates[0].content)
            calls = reply.function_calls or []
            parts = [types.Part.from_function_response(name=call.name, response={"text": lookup(7)}) for call in calls]


def bedrock():
    import boto3

    client = boto3.client("bedrock-runtime", endpoint_url=MODEL_URL, region_name="us-east-1")
    chat = context("bedrock")
    for question in QUESTIONS:
        content = [{"text": question}, {"image": {"format": "png", "source": {"bytes": base64.b64decode(PIXEL)}}}]
        while content:
            messages = chat.turn({"role": "user", "content": content})
            reply = client.converse(modelId="m", system=[{"text": RULES}], messages=messages)["output"]["message"]
            chat.append(reply)
            calls = [block["toolUse"]["toolUseId"] for block in reply["content"] if "toolUse" in block]
            content = [{"toolResult": {"toolUseId": call, "content": [{"text": lookup(7)}]}} for call in calls]


async def run_agent(session, model="m"):
    from agents import Agent, Runner, function_tool

    agent = Agent(name="support", model=model, instructions=RULES, tools=[function_tool(lookup)])
    for question in QUESTIONS:
        await Runner.run(agent, question, session=session)
    await session.add_items([{"role": "user", "content": "taken back"}])
    assert "taken back" in str(await session.pop_item())
    assert f"answer {QUESTIONS[-1].split()[1]} " in str(await session.get_items(limit=1))


async def agents_session():
    from rookery.openai_agents import RookerySession

    await run_agent(RookerySession(context("openai-responses", AsyncRookery)))


async def agents_session_on_chat_completions():
    from agents import OpenAIChatCompletionsModel
    from openai import AsyncOpenAI

    from rookery.openai_agents import RookerySession

    session = RookerySession(context("openai-responses", AsyncRookery))
    await run_agent(session, OpenAIChatCompletionsModel("m", AsyncOpenAI()))


async def agents_conversation():
    from agents import OpenAIConversationsSession
    from openai import AsyncOpenAI

    store = AsyncOpenAI(
        base_url=os.environ["FOLLOWER_URL"] + "/v1",
        api_key=os.environ["ROOKERY_API_KEY"],
        default_query={"view": "window", "budget_tokens": BUDGET},
    )
    await run_agent(OpenAIConversationsSession(conversation_id=ID, openai_client=store))


def pydantic_ai():
    from pydantic_ai import Agent

    from rookery.pydantic_ai import History

    agent = Agent("openai-chat:m", system_prompt=RULES, tools=[lookup])
    history = History(context("pydantic-ai"))
    for question in QUESTIONS:
        history.save(agent.run_sync(question, message_history=history.load()).new_messages())


async def pydantic_ai_async():
    from pydantic_ai import Agent

    from rookery.pydantic_ai import AsyncHistory

    agent = Agent("openai-responses:gpt-5", instructions=RULES, tools=[lookup])
    history = AsyncHistory(context("pydantic-ai", AsyncRookery))
    for question in QUESTIONS:
        await history.save((await agent.run(question, message_history=await history.load())).new_messages())


def langchain():
    from langchain.agents import create_agent

    from rookery.langchain import HistoryMiddleware

    agent = create_agent(
        "openai:m", [lookup], system_prompt=RULES, middleware=[HistoryMiddleware(context("langchain"))]
    )
    for question in QUESTIONS:
        agent.invoke({"messages": [{"role": "user", "content": question}]})


async def langchain_threads():
    from langchain.agents import create_agent
    from langchain_openai import ChatOpenAI
    from langgraph.checkpoint.memory import InMemorySaver

    from rookery.langchain import HistoryMiddleware

    rookery = Rookery()
    history = HistoryMiddleware(lambda thread: rookery.context(thread, message_format="langchain", token_budget=BUDGET))
    model = ChatOpenAI(model="m", use_responses_api=True)
    agent = create_agent(model, [lookup], system_prompt=RULES, middleware=[history], checkpointer=InMemorySaver())
    for question in QUESTIONS:
        await agent.ainvoke({"messages": [{"role": "user", "content": question}]}, {"configurable": {"thread_id": ID}})


if coroutine := globals()[NAME]():
    asyncio.run(coroutine)
