from tests.support.loopback import Answer, Loopback


def completion(text, finish_reason="stop"):
    choice = {"index": 0, "message": {"role": "assistant", "content": text}, "finish_reason": finish_reason}
    return Answer(
        {"object": "chat.completion", "choices": [choice], "usage": {"prompt_tokens": 7, "completion_tokens": 3}}
    )


class FakeLlm(Loopback):
    """An OpenAI-compatible endpoint. `script` is played first, then `default`: an Answer, or a function of the call."""

    def __init__(self):
        super().__init__()
        self.url = f"{self.origin}/v1"
        self.script = []
        self.default = completion("ready")

    def answer(self, call):
        step = self.script.pop(0) if self.script else self.default
        return step(call) if callable(step) else step
