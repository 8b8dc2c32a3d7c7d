"""Every write of the workbench: session checks, their fixes, and find and replace."""
