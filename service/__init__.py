"""The HTTP service, the calculator page and the command line."""
