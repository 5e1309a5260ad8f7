"""`python -m pipeline` is `hupx`."""

from pipeline.cli import main

if __name__ == "__main__":
    main()
