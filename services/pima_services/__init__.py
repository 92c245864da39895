"""What runs pima: the command line, the pipelines, the queue and the API."""
