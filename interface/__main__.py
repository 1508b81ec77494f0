"""`python -m perishable` is the `perishable` command."""

from .cli.main import main

if __name__ == "__main__":
    main()
