"""`python -m msf_pyomo` is the `msf` command."""

from msf_pyomo.cli.main import main

if __name__ == "__main__":
    main()
