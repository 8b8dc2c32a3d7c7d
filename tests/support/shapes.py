"""One fictional conversation in each shape: a question with an image, reasoning, a call, its result and the answer."""

import json

QUESTION = "Is my kayak ready?"
THOUGHT = "The workshop would know."
ARGUMENTS = {"ticket": "K-17"}
RESULT = "Hull mended on Tuesday"
ANSWER = "Yes, it is ready."
SIGNATURE = "c2lnbmVkIGJ5IHRoZSBwcm92aWRlcg=="
PNG = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg=="
PNG_URL = f"data:image/png;base64,{PNG}"
_AS_TEXT = json.dumps(ARGUMENTS)

_OPENAI_CHAT = [
    {
        "role": "user",
        "content": [{"type": "text", "text": QUESTION}, {"type": "image_url", "image_url": {"url": PNG_URL}}],
    },
    {
        "role": "assistant",
        "content": None,
        "reasoning_content": THOUGHT,
        "tool_calls": [{"id": "call_1", "type": "function", "function": {"name": "repairs", "arguments": _AS_TEXT}}],
    },
    {"role": "tool", "tool_call_id": "call_1", "content": RESULT},
    {"role": "assistant", "content": ANSWER},
]
_RESPONSES = [
    {
        "role": "user",
        "content": [
            {"type": "input_text", "text": QUESTION},
            {"type": "input_image", "image_url": PNG_URL, "detail": "auto"},
        ],
    },
    {
        "type": "reasoning",
        "id": "rs_1",
        "summary": [{"type": "summary_text", "text": THOUGHT}],
        "encrypted_content": SIGNATURE,
    },
    {"type": "function_call", "id": "fc_1", "call_id": "call_1", "name": "repairs", "arguments": _AS_TEXT},
    {"type": "function_call_output", "call_id": "call_1", "output": RESULT},
    {
        "type": "message",
        "id": "msg_1",
        "role": "assistant",
        "status": "completed",
        "content": [{"type": "output_text", "text": ANSWER, "annotations": []}],
    },
]
_ANTHROPIC = [
    {
        "role": "user",
        "content": [
            {"type": "text", "text": QUESTION},
            {"type": "image", "source": {"type": "base64", "media_type": "image/png", "data": PNG}},
        ],
    },
    {
        "role": "assistant",
        "content": [
            {"type": "thinking", "thinking": THOUGHT, "signature": SIGNATURE},
            {"type": "tool_use", "id": "call_1", "name": "repairs", "input": ARGUMENTS},
        ],
    },
    {"role": "user", "content": [{"type": "tool_result", "tool_use_id": "call_1", "content": RESULT}]},
    {"role": "assistant", "content": [{"type": "text", "text": ANSWER}]},
]
_GEMINI = [
    {"role": "user", "parts": [{"text": QUESTION}, {"inlineData": {"mimeType": "image/png", "data": PNG}}]},
    {
        "role": "model",
        "parts": [
            {"text": THOUGHT, "thought": True},
            {"functionCall": {"name": "repairs", "args": ARGUMENTS}, "thoughtSignature": SIGNATURE},
        ],
    },
    {"role": "user", "parts": [{"functionResponse": {"name": "repairs", "response": {"result": RESULT}}}]},
    {"role": "model", "parts": [{"text": ANSWER}]},
]
_ADK = [
    {"id": f"e{number}", "author": "shop" if number else "user", "invocationId": "i1", "content": content}
    for number, content in enumerate(_GEMINI)
]
_BEDROCK = [
    {"role": "user", "content": [{"text": QUESTION}, {"image": {"format": "png", "source": {"bytes": PNG}}}]},
    {
        "role": "assistant",
        "content": [
            {"reasoningContent": {"reasoningText": {"text": THOUGHT, "signature": SIGNATURE}}},
            {"toolUse": {"toolUseId": "call_1", "name": "repairs", "input": ARGUMENTS}},
        ],
    },
    {"role": "user", "content": [{"toolResult": {"toolUseId": "call_1", "content": [{"text": RESULT}]}}]},
    {"role": "assistant", "content": [{"text": ANSWER}]},
]
_STRANDS = [
    {"message": message, "message_id": number, "redact_message": None} for number, message in enumerate(_BEDROCK)
]
_AI_SDK_UI = [
    {
        "id": "m1",
        "role": "user",
        "parts": [{"type": "text", "text": QUESTION}, {"type": "file", "mediaType": "image/png", "url": PNG_URL}],
    },
    {
        "id": "m2",
        "role": "assistant",
        "parts": [
            {"type": "step-start"},
            {"type": "reasoning", "text": THOUGHT, "providerMetadata": {"anthropic": {"signature": SIGNATURE}}},
            {
                "type": "tool-repairs",
                "toolCallId": "call_1",
                "state": "output-available",
                "input": ARGUMENTS,
                "output": RESULT,
            },
            {"type": "step-start"},
            {"type": "text", "text": ANSWER},
        ],
    },
]
_AI_SDK_MODEL = [
    {
        "role": "user",
        "content": [{"type": "text", "text": QUESTION}, {"type": "image", "image": PNG, "mediaType": "image/png"}],
    },
    {
        "role": "assistant",
        "content": [
            {"type": "reasoning", "text": THOUGHT},
            {"type": "tool-call", "toolCallId": "call_1", "toolName": "repairs", "input": ARGUMENTS},
        ],
    },
    {
        "role": "tool",
        "content": [
            {
                "type": "tool-result",
                "toolCallId": "call_1",
                "toolName": "repairs",
                "output": {"type": "text", "value": RESULT},
            }
        ],
    },
    {"role": "assistant", "content": [{"type": "text", "text": ANSWER}]},
]
_PYDANTIC_AI = [
    {
        "kind": "request",
        "parts": [
            {
                "part_kind": "user-prompt",
                "content": [QUESTION, {"kind": "binary", "media_type": "image/png", "data": PNG}],
            }
        ],
    },
    {
        "kind": "response",
        "parts": [
            {"part_kind": "thinking", "content": THOUGHT, "signature": SIGNATURE, "provider_name": "anthropic"},
            {"part_kind": "tool-call", "tool_name": "repairs", "args": _AS_TEXT, "tool_call_id": "call_1"},
        ],
    },
    {
        "kind": "request",
        "parts": [{"part_kind": "tool-return", "tool_name": "repairs", "content": RESULT, "tool_call_id": "call_1"}],
    },
    {"kind": "response", "parts": [{"part_kind": "text", "content": ANSWER}]},
]
_OTEL = [
    {
        "role": "user",
        "parts": [
            {"type": "text", "content": QUESTION},
            {"type": "blob", "modality": "image", "mime_type": "image/png", "content": PNG},
        ],
    },
    {
        "role": "assistant",
        "parts": [
            {"type": "reasoning", "content": THOUGHT},
            {"type": "tool_call", "id": "call_1", "name": "repairs", "arguments": ARGUMENTS},
        ],
    },
    {"role": "tool", "parts": [{"type": "tool_call_response", "id": "call_1", "response": RESULT}]},
    {"role": "assistant", "parts": [{"type": "text", "content": ANSWER}], "finish_reason": "stop"},
]
_LLAMA_INDEX = [
    {
        "role": "user",
        "blocks": [
            {"block_type": "text", "text": QUESTION},
            {"block_type": "image", "image": PNG, "image_mimetype": "image/png"},
        ],
    },
    {
        "role": "assistant",
        "blocks": [
            {"block_type": "thinking", "content": THOUGHT},
            {"block_type": "tool_call", "tool_call_id": "call_1", "tool_name": "repairs", "tool_kwargs": ARGUMENTS},
        ],
    },
    {
        "role": "tool",
        "blocks": [{"block_type": "text", "text": RESULT}],
        "additional_kwargs": {"tool_call_id": "call_1"},
    },
    {"role": "assistant", "blocks": [{"block_type": "text", "text": ANSWER}]},
]
_LANGCHAIN = [
    {"type": "human", "data": {"content": _OPENAI_CHAT[0]["content"]}},
    {
        "type": "ai",
        "data": {
            "content": "",
            "additional_kwargs": {"reasoning_content": THOUGHT},
            "tool_calls": [{"id": "call_1", "name": "repairs", "args": ARGUMENTS, "type": "tool_call"}],
        },
    },
    {"type": "tool", "data": {"content": RESULT, "tool_call_id": "call_1"}},
    {"type": "ai", "data": {"content": ANSWER}},
]

CONVERSATIONS = {
    "openai-chat": _OPENAI_CHAT,
    "openai-responses": _RESPONSES,
    "anthropic": _ANTHROPIC,
    "gemini": _GEMINI,
    "adk": _ADK,
    "bedrock": _BEDROCK,
    "strands": _STRANDS,
    "ai-sdk-ui": _AI_SDK_UI,
    "ai-sdk-model": _AI_SDK_MODEL,
    "pydantic-ai": _PYDANTIC_AI,
    "otel": _OTEL,
    "llama-index": _LLAMA_INDEX,
    "langchain": _LANGCHAIN,
}
