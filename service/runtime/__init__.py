"""Starting and supervising the API, the workers and the embedded Valkey."""
