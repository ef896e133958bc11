from pssop_cli.main import main

main()
