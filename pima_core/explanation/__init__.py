"""Why a price is what it is, and how it moves with the inputs."""
