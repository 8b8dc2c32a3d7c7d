"""Views and serializers of the MemMachine API."""
