from jaxwake.cli import main

main()
