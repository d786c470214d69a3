from hubplan.cli import main

main()
