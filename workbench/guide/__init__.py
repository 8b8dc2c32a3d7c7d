"""The guide that leads through the demo's wrong answer, from its cause to the clean prompt."""
