"""Django REST Framework helpers that every API route shares."""
