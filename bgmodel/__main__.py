"""`python -m bgmodel` is the `bgmodel` command."""

from importlib import import_module

if __name__ == "__main__":
    import_module("bgmodel.cli.main").main()
