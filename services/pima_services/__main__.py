"""`python -m pima_services` is the `pima` command."""

from pima_services.cli import main

if __name__ == "__main__":
    main()
