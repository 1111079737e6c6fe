"""`python -m dkengine` is the command line."""

from dkengine.cli import main

if __name__ == "__main__":
    main()
