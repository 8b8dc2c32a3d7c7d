"""The extractor for spaces without an LLM. It keeps what people say about themselves in English, in their own words.

`clauses` cuts a message into single statements, `answers` and `mendings` complete those that lean on an earlier turn,
and `classifier` says which of them last. `extractor` puts these together.
"""
