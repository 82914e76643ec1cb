from edaemon.cli.main import main

main()
