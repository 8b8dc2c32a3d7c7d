"""The demo space: fictional conversations, and the code that loads them."""
