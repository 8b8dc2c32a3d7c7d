"""The server side of the LangGraph checkpointer and store. A thread is a session, and a store item is a memory."""
