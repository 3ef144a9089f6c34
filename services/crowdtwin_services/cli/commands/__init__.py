"""One module per command, each with a `register(app)`.

Every module here is imported for `--help`, so each imports the library inside its function.
"""
