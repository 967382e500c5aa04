"""`python -m evenflow`, the same as the `evenflow` command."""

from evenflow.cli.app import main

if __name__ == "__main__":
    main()
