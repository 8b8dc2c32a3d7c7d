"""Views and serializers of the mem0 API."""
