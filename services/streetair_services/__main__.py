from streetair_services.cli import main

main()
