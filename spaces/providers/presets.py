"""The vendors that LLM settings offers, each with its OpenAI-compatible base URL. `docs/llm.md` links their docs."""

from dataclasses import dataclass

AZURE_RESOURCE = "YOUR-RESOURCE"


@dataclass(frozen=True)
class Preset:
    """A vendor's base URL, with an example of a model's name and a hint on the model and the key."""

    name: str
    base_url: str
    example_model: str
    hint: str


PRESETS = (
    Preset("OpenAI", "https://api.openai.com/v1", "gpt-5-mini", "Use an API key from platform.openai.com."),
    Preset(
        "Azure",
        f"https://{AZURE_RESOURCE}.openai.azure.com/openai/v1",
        "my-deployment",
        f"Replace {AZURE_RESOURCE} with your resource's name. The model is the name of your deployment, and the key "
        "is under Keys and Endpoint. A deployment's own URL with ?api-version= works too.",
    ),
    Preset("Anthropic", "https://api.anthropic.com/v1", "claude-haiku-4-5", "Use an API key from the Claude Console."),
    Preset(
        "Gemini",
        "https://generativelanguage.googleapis.com/v1beta/openai",
        "gemini-2.5-flash",
        "Use an API key from Google AI Studio.",
    ),
    Preset(
        "OpenRouter",
        "https://openrouter.ai/api/v1",
        "openai/gpt-5-mini",
        "A model's name starts with its maker. Use an API key from openrouter.ai.",
    ),
    Preset(
        "Ollama",
        "http://localhost:11434/v1",
        "llama3.2",
        "Name a model that “ollama list” shows. No key is needed. A small model does better with the simple exchange.",
    ),
    Preset(
        "vLLM",
        "http://localhost:8000/v1",
        "Qwen/Qwen3-8B",
        "Name the model that vLLM serves. It needs a key only if it was started with --api-key. "
        "Port 8000 is MemoryUI's default too, so on one machine give either of them another.",
    ),
)
