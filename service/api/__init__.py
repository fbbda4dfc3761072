"""The HTTP API: the app, access, errors, metrics, routes, and chart and table rendering."""
