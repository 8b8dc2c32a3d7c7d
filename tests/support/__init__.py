PASSWORD = "a long test password"  # Of everyone in the cast.
