# Run one model alone.
name: model
