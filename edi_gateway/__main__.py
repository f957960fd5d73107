from edi_gateway.cli import main

main()
