"""The commands `serve`, `backup`, `restore` and `resetsecretkey`."""
