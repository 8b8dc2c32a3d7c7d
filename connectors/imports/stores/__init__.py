"""Readers for the outside databases in which agents keep their messages. `kinds` lists them."""
