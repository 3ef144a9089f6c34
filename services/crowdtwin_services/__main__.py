"""`python -m crowdtwin_services` is the `crowdtwin` command."""

from crowdtwin_services.cli.app import main

if __name__ == "__main__":
    main()
