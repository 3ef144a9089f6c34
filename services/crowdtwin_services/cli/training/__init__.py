"""One module per model that `crowdtwin train` trains, each with a `register(app)`.

Every module here is imported for `--help`, so each imports the library inside its function.
"""
