"""Sessions and their events: message parsing, revisions, forks, lifecycle rules and the trash."""
