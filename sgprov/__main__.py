"""`python -m sgprov` is the `sgprov` command."""

from sgprov.cli import main

if __name__ == "__main__":
    main()
