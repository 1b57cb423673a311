"""`python -m antsim`."""

from antsim.cli.main import main

if __name__ == "__main__":
    main()
