"""The certificate checker. It shares no code with the searches whose results it checks."""
